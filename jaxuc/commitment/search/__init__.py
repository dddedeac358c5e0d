"""Beyond the paper: repair, rounding and local search. Here a unit is its edits, and a row is a priced shortage.

`repair`, `rescue` and `improve` all work in rounds. A round lists the legal `edits`, shortlists some by a rough
`screening`, works those out in full as `moves` on the hourly `market`, and makes the best, alone or in `exchanges`.
"""
