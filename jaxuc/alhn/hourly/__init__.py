"""The paper's network, section 4: `neurons`, their `flow`, its `start`, its `constant` steps and the `loop`."""
