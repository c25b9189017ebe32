"""Figures and HTML, from stored results alone."""
