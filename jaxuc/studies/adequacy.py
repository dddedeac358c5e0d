"""How likely the system is to lose load, and how well a study's scenarios pin that down."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.model.solution import NOT_CONVERGED
from jaxuc.studies.losses import MINUTES_A_DAY


class Estimate(NamedTuple):
    """A mean over the scenarios, the ends of its confidence interval, and its standard error."""

    mean: float
    low: float
    high: float
    standard_error: float

    @property
    def precision(self) -> float:
        """How far the interval reaches from the mean, as a share of it. Infinite if nothing was seen."""
        return max(self.high - self.mean, self.mean - self.low) / self.mean if self.mean > 0 else math.inf


@dataclass(frozen=True, eq=False)
class Adequacy:
    """Loss of load over the horizon, as means over the `scenarios` that converged.

    `hours`, `days` and `events` count the time with lost load, the days that have some, and its unbroken spells.
    `unserved_energy` is in MWh, and `probability` is the chance that a scenario loses any load. By step, `risk` is the
    chance of a loss, from `risk_low` to `risk_high`, and `unserved` the mean MW lost.
    """

    scenarios: int
    scenarios_with_loss: int
    confidence: float
    hours: Estimate
    days: Estimate
    events: Estimate
    unserved_energy: Estimate
    probability: Estimate
    risk: Float[np.ndarray, " hour"] = field(repr=False)
    risk_low: Float[np.ndarray, " hour"] = field(repr=False)
    risk_high: Float[np.ndarray, " hour"] = field(repr=False)
    unserved: Float[np.ndarray, " hour"] = field(repr=False)

    @property
    def precision(self) -> float:
        """The looser of the hours' and the unserved energy's."""
        return max(self.hours.precision, self.unserved_energy.precision)


def check_confidence(confidence: float) -> None:
    """Refuse one that is no share."""
    if not 0 < confidence < 1:
        raise InputError(f"confidence is {confidence!r}, but must be between 0 and 1 (0.95 means 95 %)")


def adequacy_of(
    summary: Mapping[str, np.ndarray], by_step: Mapping[str, np.ndarray], step_minutes: float, confidence: float = 0.95
) -> Adequacy:
    """From the columns of summary.parquet and of risk.parquet. Scenarios are taken for independent draws."""
    check_confidence(confidence)
    settled, risk, tail = summary["status"] != NOT_CONVERGED, by_step["probability"], (1 - confidence) / 2
    count, steps, is_hit = int(settled.sum()), len(risk), summary["loss_of_load_events"][settled] > 0
    most = {
        "loss_of_load_hours": steps * step_minutes / 60,
        "loss_of_load_days": (steps - 1) * step_minutes // MINUTES_A_DAY + 1,
        "loss_of_load_events": math.ceil(steps / 2),
        "unserved_energy": summary["energy"].max(),
    }
    hours, days, events, energy = (_estimate(summary[name][settled], top, is_hit, tail) for name, top in most.items())
    low, high = map(float, _chance_interval(is_hit.sum(), count, tail))
    probability = _estimate(is_hit, 1, is_hit, tail)._replace(low=low, high=high)
    risk_low, risk_high = _chance_interval(np.rint(risk * count), count, tail)
    return Adequacy(
        scenarios=count,
        scenarios_with_loss=int(is_hit.sum()),
        confidence=confidence,
        hours=hours,
        days=days,
        events=events,
        unserved_energy=energy,
        probability=probability,
        risk=risk,
        risk_low=risk_low,
        risk_high=risk_high,
        unserved=by_step["unserved"],
    )


def _chance_interval(seen: np.ndarray, count: int, tail: float) -> tuple[np.ndarray, np.ndarray]:
    """Clopper and Pearson's exact interval for the chance of what was `seen` so often."""
    from scipy.special import betaincinv

    low, high = betaincinv(seen, count - seen + 1, tail), betaincinv(seen + 1, count - seen, 1 - tail)
    return np.where(seen > 0, low, 0.0), np.where(seen < count, high, 1.0)


def _estimate(values: Float[np.ndarray, " scenario"], most: float, is_hit: np.ndarray, tail: float) -> Estimate:
    """The mean of values from 0 to `most`, with a gamma interval after Fay and Feuer (1997).

    Losses are rare and lopsided, so a sample that misses the large ones shows a small variance too, and Student's
    interval ends too low. This one is skewed, and its upper end allows for one more scenario: as bad as the worst seen,
    or as the mean loss may be if so few are exponential. With no loss to go by, it allows for the loss of everything,
    as often as could have gone unseen.
    """
    from scipy.special import gammaincinv, ndtri, stdtrit

    count = len(values)
    if count < 2:
        return Estimate(float(values[0]) if count else math.nan, 0.0, float(most), math.inf)
    mean, error = float(values.mean()), float(values.std(ddof=1) / math.sqrt(count))
    if not is_hit.any():
        return Estimate(mean, 0.0, max(float(most * _chance_interval(np.zeros(()), count, tail)[1]), mean), error)

    def quantile(level: float, centre: float, variance: float) -> float:
        return float(gammaincinv(centre**2 / variance, level) * variance / centre) if variance else centre

    variance = (error * stdtrit(count - 1, tail) / ndtri(tail)) ** 2
    unseen = max(values.max(), values.sum() / gammaincinv(is_hit.sum(), tail)) / count
    low = min(quantile(tail, mean, variance), mean * tail ** (1 / count))  # even if all are alike, the next may be 0
    high = quantile(1 - tail, mean + unseen, variance + unseen**2)
    return Estimate(mean, low, max(min(high, float(most)), mean), error)
