"""Solve the paper's replicated system at any size, and time each stage."""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
from paper_tables import COSTS
from workloads import load_scenarios

import jaxuc
from jaxuc.formats.native.solution import check_destination
from jaxuc.model.axes import UNIT
from jaxuc.runtime.stages import COMPILED, DEVICE_CALLS, record_stages


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def row(case: jaxuc.Case, loads: np.ndarray | None, config: str) -> jaxuc.Solution:
    """Solve twice, and print the warm run. What the first run took beyond it is compilation."""
    started = time.perf_counter()
    jaxuc.solve(case, loads, config)
    between = time.perf_counter()
    with record_stages() as stages:
        result = jaxuc.solve(case, loads, config)
    warm, cost = time.perf_counter() - between, np.mean(result.total_cost)
    states = zip(*np.unique(result.status, return_counts=True))
    status = ", ".join(f"{count} {name}" for name, count in states) if result.is_batch else result.status
    parts = [f"{'mean cost' if result.is_batch else 'cost'} {cost:,.0f}", str(status)]
    if loads is None and (paper := COSTS.get((len(case.fleet), case.hours))):
        parts.append(f"paper {paper:,} ({100 * (cost / paper - 1):+.3f} %)")
    if result.gap is not None:
        parts.append(f"bound {np.mean(np.asarray(result.lower_bound)):,.0f}, gap {100 * np.max(result.gap):.3f} %")
    print(f"{config:8}", " | ".join(parts))
    times = ", ".join(
        f"{name} {seconds:.4f}" for name, seconds in stages.items() if name not in (COMPILED, DEVICE_CALLS)
    )
    print(f"{'':8} warm {warm:.4f} s ({times}; summed over cores) | compile {max(between - started - warm, 0):.2f} s")
    return result


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=positive, default=100)
    parser.add_argument("--hours", type=positive, default=24)
    parser.add_argument("--scenarios", type=positive, help="solve this many seeded loads in place of the paper's")
    parser.add_argument("--config", help="a preset or a YAML file")
    parser.add_argument("--out", help="write the last row's solution: .json for one scenario, .npz for a batch")
    options = parser.parse_args()
    try:
        case = jaxuc.kazarlis(options.units, options.hours)
        loads = load_scenarios(case, options.scenarios) if options.scenarios else None
        if options.out:
            check_destination(
                Path(options.out), np.shape(case.demand if loads is None else loads), {UNIT: options.units}
            )
        print(f"{options.units} units x {options.hours} hours x {options.scenarios or 1} scenario(s)")
        results = [row(case, loads, config) for config in ([options.config] if options.config else ["fast", "refined"])]
        if options.out:
            jaxuc.write_solution(results[-1], options.out)
    except jaxuc.InputError as error:
        parser.exit(2, f"error: {error}\n")
    return int(not all(np.all(result.status == "feasible") for result in results))


if __name__ == "__main__":
    sys.exit(main())
