"""How a solve runs: its threads and devices, its progress, being stopped, and the compilation cache."""
