"""Ordering the stages, spreading the work, and writing and reopening run folders."""
