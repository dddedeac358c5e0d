"""PyPSA networks, in and out. Nothing here imports PyPSA."""
