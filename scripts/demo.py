"""Solve the 10-unit system, a thousand load scenarios on it, and a small grid with a battery."""

import sys
import time

import numpy as np
from workloads import load_scenarios

import jaxuc
from jaxuc.cli import main as command_line


def main() -> int:
    print("$ jaxuc solve kazarlis10")
    code = command_line(["solve", "kazarlis10"])
    case = jaxuc.read_case("kazarlis10")
    loads = load_scenarios(case, 1000)
    jaxuc.solve(case, config="fast")  # compile
    started = time.perf_counter()
    batch = jaxuc.solve(case, demand=loads, config="fast")
    seconds, feasible = time.perf_counter() - started, int(np.sum(batch.status == "feasible"))
    print(f"\n{len(loads):,} load scenarios with the fast preset, in {seconds * 1e3:.0f} ms: {feasible:,} feasible")
    print("cost: least {:,.0f}, median {:,.0f}, most {:,.0f}".format(*np.quantile(batch.total_cost, [0, 0.5, 1])))
    print("\n$ jaxuc solve harbour3")
    code |= command_line(["solve", "harbour3"])
    return code or int(feasible < len(loads))


if __name__ == "__main__":
    sys.exit(main())
