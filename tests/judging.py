"""Handing results to the independent referee, and the edge cases."""

import csv
from pathlib import Path

import numpy as np

EDGE_FOLDER = Path(__file__).parent / "edge_cases"
EDGE_CASES = [
    (EDGE_FOLDER / f"{row['case']}.json", float(row["cost"]))
    for row in csv.DictReader((EDGE_FOLDER / "optimal_costs.csv").read_text().splitlines())
]


def faults(referee, mapping, result):
    power = np.hstack([result.power, result.renewable_power])
    solution = {
        "commitment": dict(zip(result.unit_names, result.commitment.T)),
        "power": dict(zip(result.unit_names + result.renewable_names, power.T)),
        "total_cost": result.total_cost,
    }
    return referee.judge(mapping, solution)[0]
