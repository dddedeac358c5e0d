"""The search on a grid, where a unit is valued at its own bus's price and each hour is cleared with its rows."""
