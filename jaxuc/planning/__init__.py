"""One commitment for many scenarios: the question, the plan, and what it is worth."""
