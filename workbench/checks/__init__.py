"""Reasons to doubt a verdict: identifiability, the prior's share and the fit."""
