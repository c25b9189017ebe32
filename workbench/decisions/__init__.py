"""What follows from a posterior: projections, control, comparison and what to measure next."""
