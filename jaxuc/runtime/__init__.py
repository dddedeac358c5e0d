"""How a solve runs: its progress, being stopped, and the compilation cache."""
