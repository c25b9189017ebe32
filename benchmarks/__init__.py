"""Benchmarks against other tools. Each module with a `run(options)` is one, and prints Markdown."""
