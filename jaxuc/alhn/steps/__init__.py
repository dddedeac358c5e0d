"""Other step rules than the paper's, for the same network."""
