"""Tables of units, loads and results: CSV, Excel, Parquet and frames."""
