"""Monte Carlo studies: sampling, chunks, devices, Dask and the store."""
