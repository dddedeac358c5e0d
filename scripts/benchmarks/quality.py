"""The cost and gap of `refined` and `exact`, beside the best known."""

from functools import partial

import numpy as np
from workloads import perturbed

import jaxuc
from benchmarks.measure import against, in_fresh_process, reference_rows, timed


def run() -> None:
    for row in reference_rows("kazarlis_reference.csv")[1]:
        case, best = jaxuc.kazarlis(int(row["units"]), int(row["hours"])), float(row["best_known"])
        jaxuc.solve(case, time_limit=1e-3)  # compile
        paper = 100 * (float(row["paper"]) / best - 1)
        print(f"  {row['units']} units x {row['hours']} h, % above the best known: paper {paper:.4f}", end="")
        for config in ("refined", "exact")[: 1 + (len(case.fleet) <= 100)]:
            seconds, result = timed(partial(jaxuc.solve, case, config=config))
            assert result.status == "feasible"
            print(
                f", {config} {100 * (result.total_cost / best - 1):.4f} (gap {100 * result.gap:.3f}, {seconds:.2f} s)",
                end="",
            )
        print()
    for seed in range(3):
        refined, exact = (
            jaxuc.solve(perturbed(100, seed=seed), config=name, time_limit=20) for name in ("refined", "exact")
        )
        excess = float(100 * (refined.total_cost / np.asarray(exact.lower_bound) - 1))
        print(
            f"  100 perturbed units, seed {seed}: % above the bound of 20 s of HiGHS",
            against(excess, 0.05, at_most=True),
        )
    peak, _ = in_fresh_process("jaxuc.solve(workloads.perturbed(1000, 168))")
    print("  peak GB at 1,000 perturbed units x 168 h", against(peak, 3, at_most=True))
