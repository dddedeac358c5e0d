"""Why a case has no schedule: proofs, small sets of rules in conflict, and the words for them. Loads no JAX."""
