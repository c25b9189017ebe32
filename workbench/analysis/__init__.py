"""What a model implies without data: equilibria, stability, thresholds and sweeps."""
