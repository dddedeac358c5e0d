"""The steps from a table of units, as people publish it, to the keys of a case."""
