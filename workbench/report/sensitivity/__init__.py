"""Sensitivity indices as sentences, tables, figures and a page."""
