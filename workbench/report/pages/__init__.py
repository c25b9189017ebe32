"""The pages of analyze, compare, papers, simulate and validate."""
