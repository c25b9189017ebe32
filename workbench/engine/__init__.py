"""Compiled kernels that solve many parameter sets in one call."""
