"""Sampling the posterior, its diagnostics and the verdict on R0."""
