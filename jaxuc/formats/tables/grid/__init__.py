"""Tables of buses, lines, links and contingencies, and the columns that refer to buses."""
