"""The network across hours, and its interior-point step."""
