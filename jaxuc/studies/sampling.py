"""Seeded forecast errors on load and on renewables."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.model.case import Case


@dataclass(frozen=True, kw_only=True)
class ForecastErrors:
    """Normal errors, with these standard deviations as shares of the forecast, and this correlation an hour apart.

    Half of a plant's error variance is common to all plants. No value goes below zero.
    """

    load: float = 0.02
    renewables: float = 0.15
    correlation: float = 0.9

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not isinstance(value, int | float) or not 0 <= value <= 1:
                raise InputError(f"the forecast error's {name} is {value!r}, but must be from 0 to 1 (0.02 means 2 %)")


def checked_errors(errors: object) -> ForecastErrors:
    """A caller's `errors`, or the usual ones for None."""
    if not isinstance(errors, ForecastErrors | None):
        raise InputError(f"errors is {errors!r}, but must be such as jaxuc.ForecastErrors(load=0.03)")
    return errors or ForecastErrors()


def draw(
    case: Case, errors: ForecastErrors, seed: int, scenarios: range
) -> tuple[Float[np.ndarray, "scenario hour"], Float[np.ndarray, "scenario hour plant"] | None]:
    """Demand, and the renewables' limits if the case has any.

    Scenario k takes the k-th block of the seed's stream, so it depends on the seed and k alone.
    """
    from scipy.special import ndtri

    plants = len(case.renewables.names)
    shape = (case.hours, 1 + plants + bool(plants))
    stream = np.random.PCG64(seed).advance(scenarios.start * shape[0] * shape[1])
    noise = ndtri(((stream.random_raw((len(scenarios), *shape)) >> np.uint64(12)) + 0.5) / 2**52)
    memory = errors.correlation**case.step_hours  # so that errors an hour apart keep theirs, at any step length
    for step in range(1, case.hours):
        noise[:, step] = memory * noise[:, step - 1] + np.sqrt(1 - memory**2) * noise[:, step]
    demand = case.demand * np.maximum(1 + errors.load * noise[..., 0], 0)
    if not plants:
        return demand, None
    weather = (noise[..., 1:2] + noise[..., 2:]) / np.sqrt(2)
    return demand, case.renewables.p_max * np.maximum(1 + errors.renewables * weather, 0)
