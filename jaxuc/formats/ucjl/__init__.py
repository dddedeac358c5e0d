"""UnitCommitment.jl files."""
