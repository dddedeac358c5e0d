"""A file for each preset. Each has `run(case, scenarios, config, deadline)`, which returns a verified batch."""
