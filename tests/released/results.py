"""Costs, prices and bounds on a spread of cases, to hold a change against.

Where results are meant to move, record them anew:
`PYTHONPATH=scripts python tests/released/results.py > tests/released/results.json`.
"""

import json

import numpy as np
from benchmarks.small import random_case

import jaxuc

CASES = {"kazarlis10": "kazarlis10", **{f"random {seed}": random_case(seed, 5, 8) for seed in range(8)}}
FIELDS = ("status", "total_cost", "lower_bound", "price", "reserve_price")


def _entry(solution):
    return {name: np.asarray(getattr(solution, name)).tolist() for name in FIELDS}


def record(case):
    """What `fast` and `refined` give, and what the commitment of `refined` gives when it is held fixed."""
    fast, refined = (jaxuc.solve(case, config=preset) for preset in ("fast", "refined"))
    given = _entry(jaxuc.solve(case, config="fast", commitment=refined.commitment))
    commitment = refined.commitment.astype(int).tolist()
    return {"fast": _entry(fast), "refined": _entry(refined), "given": given, "commitment": commitment}


if __name__ == "__main__":
    print("{\n" + ",\n".join(f'"{name}": {json.dumps(record(case))}' for name, case in CASES.items()) + "\n}")
