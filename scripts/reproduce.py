"""Print the paper's Tables 3, 4, 6 and 7 beside jaxuc's values."""

import argparse
import sys

import numpy as np
from paper_tables import COSTS, COSTS_WITHOUT, PRIORITY

import jaxuc
from jaxuc.commitment.emo.merit_order import merit_order


def table(title: str, costs: dict[tuple[int, int], int], config: jaxuc.Config) -> bool:
    """Print one table, and return whether every row is feasible."""
    print(f"\n{title}\n{'units':>6} {'hours':>5} {'paper':>12} {'jaxuc':>12} {'difference':>11}  status")
    feasible = True
    for (units, hours), paper in costs.items():
        result = jaxuc.solve(jaxuc.kazarlis(units, hours), config=config)
        excess = 100 * (result.total_cost / paper - 1)
        print(f"{units:6} {hours:5} {paper:12,} {result.total_cost:12,.0f} {excess:+9.4f} %  {result.status}")
        feasible &= bool(result.status == "feasible")
    return feasible


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--config", default="paper", help="a preset or a YAML file (default: paper)")
    try:
        config = jaxuc.read_config(parser.parse_args().config)
    except jaxuc.InputError as error:
        parser.error(str(error))
    print("Table 3: each unit's place in the merit order\n paper", *PRIORITY)
    print(" jaxuc", *np.argsort(merit_order(jaxuc.kazarlis().fleet)) + 1)
    feasible = [table("Table 4: total cost", {size: cost for size, cost in COSTS.items() if size[0] <= 100}, config)]
    for step, costs in COSTS_WITHOUT.items():
        without = config.changed("commitment", **{step: False})
        feasible.append(table(f"Table 6: without {step}", {(n, 24): cost for n, cost in costs.items()}, without))
    feasible.append(table("Table 7: large systems", {s: cost for s, cost in COSTS.items() if s[0] > 100}, config))
    print("\nTables 1 and 2 are left out: the data of the 17-unit system is not available.")
    return int(not all(feasible))


if __name__ == "__main__":
    sys.exit(main())
