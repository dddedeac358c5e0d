"""The last stage for a small fleet: a search over all its units' statuses at once. It begins in `trials`."""
