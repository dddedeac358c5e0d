"""jaxuc's own cases, configs and solutions."""
