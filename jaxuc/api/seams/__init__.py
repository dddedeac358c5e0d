"""What one rolling window hands to the next, and what it must leave possible. Cases here are counted `per_step`."""
