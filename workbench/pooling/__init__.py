"""Parameters shared or partially pooled across regions, sampled with NUTS."""
