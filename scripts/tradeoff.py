"""Draw cost against time for each preset on sampled scenarios of a case, and for HiGHS alone on the first of them."""

import argparse
from functools import partial

import numpy as np
from benchmarks.measure import timed
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

import jaxuc
from jaxuc.exact.search import search
from jaxuc.model.case import pose
from jaxuc.model.system import system_of
from jaxuc.studies.sampling import draw

_SCENARIOS = {"fast": 32, "guided": 256, "refined": 4}  # enough of each to fill the cores for a second or more


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case")
    parser.add_argument("--title", default="")
    parser.add_argument("--out", default="tradeoff.png")
    parser.add_argument("--seconds", type=float, default=120, help="the time limit for HiGHS")
    options = parser.parse_args()
    case, points, compared = jaxuc.read_case(options.case), {}, min(_SCENARIOS.values())
    for name, count in _SCENARIOS.items():
        loads, plants = draw(case, jaxuc.ForecastErrors(), 0, range(count))
        solve = partial(jaxuc.solve, demand=loads, config=name, renewable_max=plants)
        solve(case)  # compile
        seconds, result = timed(partial(solve, jaxuc.read_case(options.case)))
        points[name] = seconds / count, result[:compared]
    bound = np.asarray(points["refined"][1].lower_bound)
    first = pose(case, loads, plants)[0].pick(0)
    alone = search(system_of(case, first), gap=1e-4, time_limit=options.seconds)

    figure = Figure(figsize=(7, 3.6), layout="constrained")
    axes = figure.subplots()
    if alone.history:
        seconds, costs = np.transpose(alone.history)
        excess = 100 * (costs / bound[0] - 1)
        axes.step(seconds, excess, "o-", where="post", color="0.5", markersize=3, label="HiGHS, on the first scenario")
        axes.legend(loc="upper center")
    for name, (taken, result) in points.items():
        excess = 100 * np.mean(result.total_cost / bound - 1)
        axes.plot(taken, excess, "o", markersize=8)
        axes.annotate(name, (taken, excess), (0, 8), textcoords="offset points", ha="center")
        print(f"{name}: {taken:.3f} s a scenario, {excess:.4f} % above the bound")
    print("HiGHS:", "; ".join(f"{100 * (cost / bound[0] - 1):.3f} % at {when:.0f} s" for when, cost in alone.history))
    axes.set(xscale="log", yscale="log", title=options.title)
    axes.set(xlabel="seconds a scenario, without compilation", ylabel="% above the lower bound")
    plain = FuncFormatter(lambda value, _: f"{value:g}")
    axes.xaxis.set_major_formatter(plain)
    axes.yaxis.set_major_formatter(plain)
    axes.yaxis.set_minor_formatter(plain)
    axes.margins(0.08, 0.12)
    axes.grid(alpha=0.3)
    figure.savefig(options.out, dpi=110)


if __name__ == "__main__":
    main()
