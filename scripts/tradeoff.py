"""Draw cost against time for each preset, and for HiGHS alone, on 100 perturbed units."""

import argparse
from functools import partial

import numpy as np
from benchmarks.measure import timed
from matplotlib.figure import Figure
from workloads import perturbed

import jaxuc
from jaxuc.exact.search import search
from jaxuc.model.case import pose
from jaxuc.model.system import system_of


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", default="tradeoff.png")
    parser.add_argument("--seconds", type=float, default=30, help="the time limit for HiGHS and for exact")
    options, case, points = parser.parse_args(), perturbed(100), {}
    for name in ("paper", "fast", "refined", "exact"):
        jaxuc.solve(case, config=name, time_limit=1e-3)  # compile
        points[name] = timed(partial(jaxuc.solve, case, config=name, time_limit=options.seconds))
    alone = search(system_of(case, pose(case)[0].pick(0)), gap=1e-4, time_limit=options.seconds)
    bound = max(alone.lower_bound, points["exact"][1].lower_bound)
    figure = Figure(figsize=(7, 3.6), layout="constrained")
    axes = figure.subplots()
    seconds, costs = np.transpose(alone.history)
    axes.step(seconds, 100 * (costs / bound - 1), "o-", where="post", color="0.5", markersize=3, label="HiGHS alone")
    for name, (taken, result) in points.items():
        excess = 100 * (result.total_cost / bound - 1)
        axes.plot(taken, excess, "o", markersize=8)
        axes.annotate(name, (taken, excess), (0, 8), textcoords="offset points", ha="center")
        print(f"{name}: {taken:.3f} s, {excess:.4f} % above the best bound")
    axes.set(xscale="log", yscale="log", xlabel="seconds, without compilation", ylabel="% above the best bound")
    axes.set_title("100 different units, 24 hours")
    axes.margins(0.08, 0.12)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower left")
    figure.savefig(options.out, dpi=110)


if __name__ == "__main__":
    main()
