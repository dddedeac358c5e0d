"""Tables of stores, flexible loads and renewables, and tables of data by step."""
