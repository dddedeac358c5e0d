"""How ramps, storage and congestion change the stable steps and the rate of convergence. `dynamics.py` draws it."""

from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float, Int
from matplotlib.figure import Figure

from jaxuc import alhn

FIELDS = {
    "ramps": ("ramp_up", "ramp_down"),
    "storage": ("charge_max", "discharge_max", "energy_max", "initial_energy"),
    "line limits": ("line_limit", "emergency_limit"),
}
_FACTORS = {"ramps": (0.15, 3), "storage": (0.05, 4), "line limits": (0.9, 1.6)}
_POINTS, _SMALL = 9, 0.05
_LOAD_STEP, _LEFT = 1e-3, 0.1  # a run ends when its error is down to this share of the step
_MOST_ITERATIONS, _MOST_NEWTON_STEPS = 50_000, 300


class Measured(NamedTuple):
    """The largest α beside a small α_λ and the reverse, and the iterations to follow a small step in the load."""

    alpha: Float[Array, ""]
    alpha_price: Float[Array, ""]
    constant: Float[Array, ""]
    newton: Int[Array, ""]


@jax.jit
def measure(network: alhn.CaseNetwork) -> Measured:
    """The constant steps that are run are those of `auto_steps`."""
    state, auto = alhn.fixed_point(network), alhn.auto_steps(network)
    lopsided = alhn.ConstantSteps(auto.alpha * np.array([1, _SMALL]), auto.alpha_price * np.array([_SMALL, 1]))
    edge = jax.lax.map(lambda rule: alhn.stability(network, rule, state).largest, lopsided)
    moved = network._replace(demand=(1 + _LOAD_STEP) * network.demand)
    tolerance = _LEFT * _LOAD_STEP * network.demand.max()
    constant = alhn.run(moved, auto, tolerance, _MOST_ITERATIONS, state)
    newton = alhn.run(moved, alhn.NewtonSteps(), tolerance, _MOST_NEWTON_STEPS, state)
    counts = (jax.numpy.where(result.converged, result.iterations, np.nan) for result in (constant, newton))
    return Measured(edge.alpha[0], edge.alpha_price[1], *counts)


def present(network: alhn.CaseNetwork) -> list[str]:
    """The couplings that this network has."""
    return [name for name, fields in FIELDS.items() if np.isfinite(getattr(network, fields[0])).any()]


def coupling(figure: Figure, network: alhn.CaseNetwork) -> None:
    """A column for each coupling, scaled from tight to loose. A point is left out where a run does not converge."""
    names = present(network)
    for name, (steps, rates) in zip(names, figure.subplots(2, len(names), sharex="col", sharey="row", squeeze=False).T):
        factors = np.geomspace(*_FACTORS[name], _POINTS)
        scaled = (network._replace(**{key: f * getattr(network, key) for key in FIELDS[name]}) for f in factors)
        found = Measured(*np.transpose([measure(one) for one in scaled]))
        steps.loglog(factors, found.alpha, "o-", label="largest α")
        steps.loglog(factors, found.alpha_price, "s-", label="largest α_λ")
        rates.loglog(factors, found.constant, "o-", label="constant steps, auto")
        rates.loglog(factors, found.newton, "s-", label="Newton")
        rates.set(xlabel=f"{name}, times the case's")
        rates.set_xticks(factors[::2], [f"{factor:.2g}" for factor in factors[::2]])
        rates.set_xticks([], minor=True)
        for label, values in found._asdict().items():
            print(f"{name} × {factors[0]:g} to {factors[-1]:g}, {label}:", *(f"{value:.3g}" for value in values))
    for axes, label in zip(figure.axes[:: len(names)], ("stable step", "iterations after a load step")):
        axes.set(ylabel=label)
        axes.legend()
