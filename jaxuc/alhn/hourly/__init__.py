"""The paper's network, section 4: `neurons`, their `flow`, its `constant` steps, and the `loop` that takes them."""
