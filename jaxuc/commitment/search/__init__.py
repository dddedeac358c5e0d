"""Beyond the paper: repair, rounding and local search."""
