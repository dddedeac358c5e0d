"""The paper's enhanced merit order, section 3. `merit_order.commit` runs its steps."""
