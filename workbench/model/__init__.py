"""Models as data: expressions, model files, the catalogue and the next-generation R0."""
