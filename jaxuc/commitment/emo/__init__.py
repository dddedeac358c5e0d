"""The paper's enhanced merit order, section 3. `merit_order.commit` runs its steps.

Section 3.1 is in `merit_order`. Section 3.2 has its step 1 in `timing`, 2 in `hot_start` and 3 in `decommit`.
"""
