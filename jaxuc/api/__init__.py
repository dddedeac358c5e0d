"""The entry points: `solve` and `dispatch`, and the rolling window that long horizons pass through."""
