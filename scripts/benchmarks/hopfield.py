"""The Hopfield-Lagrange network across hours, raced against the interior-point step on the same layouts."""

from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jaxuc
from benchmarks.measure import against, pglib_cases, timed, warm_medians
from benchmarks.ramped import highs, program
from jaxuc import alhn
from jaxuc.alhn.coupled.hopfield.neurons import hopfield_network
from jaxuc.alhn.coupled.interior import run_coupled
from jaxuc.alhn.coupled.network import CoupledNetwork
from jaxuc.dispatching.coupled.layout import Layout
from jaxuc.model.case import pose
from jaxuc.model.system import BALANCE, system_of

_DAYS, _LANES, _LOAD_ERROR, _TOLERANCE_MW = 2, 8, 0.02, 2.5e-4
_STEP = 1e-3  # of the load, along a random direction


def _timed(name: str, loop: Callable[..., Any], *arguments: Any) -> Any:
    """Run a loop on each lane of these arguments in turn, and on all in one `vmap`."""
    alone, batched = jax.jit(loop), jax.jit(jax.vmap(loop))
    lanes = [jax.tree.map(itemgetter(lane), arguments) for lane in range(_LANES)]
    seconds = warm_medians(
        lambda: jax.block_until_ready([alone(*lane) for lane in lanes]),
        lambda: jax.block_until_ready(batched(*arguments)),
        rounds=3,
    )
    found, (each, in_batch) = batched(*arguments), (1e3 * total / _LANES for total in seconds)
    print(
        f"    {name}: {found.iterations.mean():.1f} iterations, {found.converged.sum()} of {_LANES} converged,", end=" "
    )
    print(f"{each:.1f} ms alone, {in_batch:.1f} ms each in a batch")
    return found


def race(case: jaxuc.Case) -> None:
    """The loops alone, on `fast`'s commitments for sampled loads. Then the loads move, and the network starts warm."""
    rng = np.random.default_rng(0)
    loads = case.demand * rng.normal(1, _LOAD_ERROR, (_LANES, case.hours))
    batch, on = system_of(case, pose(case, loads)[0]), jaxuc.solve(case, loads, config="fast").commitment
    layouts = [Layout(batch.pick(lane), on[lane]) for lane in range(_LANES)]
    steps, price, factor = max(layout.steps for layout in layouts), batch.scale.price, batch.scale.cost_factor
    problems = jax.tree.map(lambda *lanes: jnp.stack(lanes), *(layout.network(steps) for layout in layouts))

    def hopfield(problem: CoupledNetwork, start: alhn.State | None = None) -> alhn.Result:
        scaled = problem._replace(cost=factor * problem.cost, curvature=factor * problem.curvature)
        network = hopfield_network(scaled, 100.0, 0.001, factor * price)
        return alhn.run(network, alhn.NewtonSteps(), _TOLERANCE_MW, 300, start)

    interior = partial(run_coupled, typical_price=price, tolerance=_TOLERANCE_MW)
    _timed("interior", interior, problems)
    rest = _timed("Hopfield, cold", hopfield, problems)
    moved = problems._replace(
        required=problems.required.at[..., BALANCE].add(loads * rng.normal(0, _STEP, loads.shape))
    )
    _timed("moved, interior", interior, moved)
    _timed("moved, Hopfield, warm", hopfield, moved, alhn.State(rest.inputs, rest.price))


def gradient(case: jaxuc.Case, on: np.ndarray) -> float:
    """The per cent by which d cost / d demand is off a central difference of the solver's own dispatch."""
    direction = case.demand * np.random.default_rng(0).normal(size=case.hours)
    ends = jaxuc.solve(case, demand=[case.demand + side * _STEP * direction for side in (1, -1)], commitment=on)
    cost = jax.jit(jax.grad(lambda demand: alhn.differentiable_dispatch(alhn.build_network(case, on, demand)).cost))
    return 100 * abs(cost(case.demand) @ direction * 2 * _STEP / -np.diff(ends.total_cost)[0] - 1)


def run() -> None:
    config = jaxuc.read_config("fast").changed("dispatch", across_hours="hopfield")
    for fleet in ("rts_gmlc", "ca"):
        for index, (name, path, _) in enumerate(pglib_cases(fleet)):
            case = jaxuc.read_case(path)
            on = jaxuc.solve(case, config="fast").commitment
            solve = partial(jaxuc.solve, case, commitment=on, config=config)
            solve()
            seconds, found = timed(solve)
            print(f"  {name}: {found.status} in {found.iterations} iterations and {1e3 * seconds:.0f} ms")
            excess = 100 * abs(found.fuel_cost / highs(program(case, on))[1] - 1)
            print("    % from the LP optimum", against(excess, 0.05, at_most=True))
            if index < _DAYS:
                with jax.enable_x64(True):
                    print("    % off in d cost / d demand", against(gradient(case, on), 2, at_most=True))
                    if index == 0:
                        race(case)
