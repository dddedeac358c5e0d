"""The presets on meshed PyPSA networks with storage and links, and on SciGRID-DE, beside PyPSA with HiGHS."""

from typing import Any

import numpy as np

import jaxuc
from benchmarks.measure import against, reference_rows, timed, warm_medians
from benchmarks.meshes import meshed_network
from benchmarks.mixed import compare, pypsa_optimum, quieten

SHAPES = ((4, 12, 6), (8, 24, 12))
"""Committable generators, snapshots and AC buses."""

_NUDGE_MW, _NUDGES = 0.01, 2
_SAME_PRICE = 0.01  # per MWh
_COST_PERCENT = 0.01


def run(count: int = 50) -> None:
    germany()
    compare(lambda seed: meshed_network(seed, *SHAPES[seed % len(SHAPES)]), count)


def unique_prices(network: Any) -> Any:
    """The prices of a network that PyPSA has solved as an LP, with NaN where they are not unique.

    A price is taken for unique if it stays put when every bus's load is nudged at random, and the opposite way. Each
    nudge picks a corner of the set of optimal prices, and its opposite picks the far one.
    """
    import pandas as pd

    prices, rng = network.buses_t.marginal_price, np.random.default_rng(0)
    is_unique = prices.notna()
    network.model.solver_model = None  # which cannot be copied
    for nudge in rng.uniform(-_NUDGE_MW, _NUDGE_MW, (_NUDGES, *prices.shape)):
        for sign in (1, -1):
            nudged, loads = network.copy(), pd.DataFrame(sign * nudge, prices.index, prices.columns + " nudge")
            nudged.add("Load", loads.columns, bus=prices.columns.to_numpy(), p_set=loads)
            if pypsa_optimum(nudged) is None:
                raise RuntimeError("the network has no schedule once its load is nudged")
            is_unique &= (nudged.buses_t.marginal_price - prices).abs() < _SAME_PRICE / 10
    return prices.where(is_unique)


def germany() -> None:
    """SciGRID-DE. Each tool is timed from the live network to the results in it."""
    import pypsa

    quieten()
    theirs = pypsa.Network(reference_rows("scigrid-de/buses.csv")[0] / "scigrid-de")
    ours, best = theirs.copy(), pypsa_optimum(theirs)
    (seconds,) = warm_medians(lambda: pypsa_optimum(theirs), rounds=3)
    prices = unique_prices(theirs)
    print(f"  SciGRID-DE: PyPSA takes {seconds:.3g} s for {best:,.2f}")
    print(f"  {prices.count().sum():,} of its {prices.size:,} prices are unique")
    for preset in ("fast", "guided", "refined", "exact"):

        def solve(preset: str = preset) -> jaxuc.Solution:
            result = jaxuc.solve(jaxuc.from_pypsa(ours), config=preset)
            if result.status == "feasible":
                jaxuc.to_pypsa(result, ours)
            return result

        first, result = timed(solve)
        print(f"  {preset}: {result.status} at {result.total_cost:,.2f}, in {first:.3g} s the first time")
        if result.status == "feasible":
            warm, errors = np.median([timed(solve)[0] for _ in range(3)]), (ours.buses_t.marginal_price - prices).abs()
            print("    % from the optimum:", against(100 * abs(result.total_cost / best - 1), _COST_PERCENT, True))
            print(f"    warm, {warm:.3g} s; times as fast as PyPSA:", against(seconds / warm, 1))
            off = against((errors > _SAME_PRICE).sum().sum(), 0, at_most=True)
            print(f"    unique prices off by over {_SAME_PRICE}: {off}; the worst by {errors.max().max():.3g}")
