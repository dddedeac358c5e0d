"""A unit's fuel cost, from its coefficients or its cost curve."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from jaxuc.errors import InputError
from jaxuc.formats.text.values import shown
from jaxuc.model.fleet import TOLERANCE_MW

_ROUNDING = 1e-4  # of the curve's largest cost: how far above convex a rounded point may lie
_NOISE = 1e-14  # of the same: floating-point error, not worth a warning
_END_ROUNDING = 1e-6  # of p_max: how far, beyond the MW tolerance, a curve's end may miss its limit
_SHORT_DIGITS = 13  # significant digits that recover a cost as it was typed
_NUDGES = (0, 1, -1, 2, -2, 3, -3, 4, -4)  # in last places: the error of working a cost back from its slope

_Points = list[tuple[float, float]]


class Fuel(NamedTuple):
    """a + bP + cP², then (MW, slope from there on) kinks. `dips` marks a curve convex only up to rounding."""

    a: float
    b: float
    c: float = 0.0
    kinks: tuple[tuple[float, float], ...] = ()
    dips: bool = False

    def padded_kinks(self, count: int, p_max: float) -> list[tuple[float, float]]:
        """So many kinks. The spare ones sit at p_max, and keep the last slope."""
        return [*self.kinks, *[(p_max, self.kinks[-1][1] if self.kinks else self.b)] * (count - len(self.kinks))]


def build_fuel(unit: Mapping[str, Any]) -> Fuel:
    """The fuel cost that a unit's values describe."""
    if unit["cost_curve"] is not None:
        return _from_curve(_spanning(unit["cost_curve"], unit["p_min"], unit["p_max"]))
    if unit["b"] is None:
        raise InputError("the fuel cost is missing; give b (with a and c if any) or cost_curve")
    return Fuel(unit["a"], unit["b"], unit["c"])


def fuel_within(points: _Points, covered: tuple[float, float] | None, low: float, high: float) -> Fuel:
    """A curve's cost from `low` to `high` MW, straight past its ends. It must span what is `covered`."""
    first, last = points[0][0], points[-1][0]
    if covered and max(first - covered[0], covered[1] - last) > TOLERANCE_MW + _END_ROUNDING * abs(last):
        raise _too_short(first, last, *covered)
    a, b, _, kinks, dips = _from_curve(points)
    for power, slope in (kink for kink in kinks if kink[0] <= low):
        a, b = a + (b - slope) * power, slope
    return Fuel(a, b, 0.0, tuple(kink for kink in kinks if low < kink[0] < high), dips)


def _too_short(first: float, last: float, p_min: float, p_max: float) -> InputError:
    return InputError(
        f"cost_curve runs from {shown(first)} to {shown(last)} MW, "
        f"but must span p_min {shown(p_min)} to p_max {shown(p_max)}"
    )


def curve_through(
    a: float, b: float, kinks: Sequence[tuple[float, float]], p_min: float, p_max: float
) -> list[list[float]]:
    """[MW, cost] points from which `build_fuel` gets these coefficients back: to the last bit, where any do."""
    powers = [p_min, *(power for power, _ in kinks), p_max]
    slopes = [b, *(slope for _, slope in kinks)]
    curves = []
    for first in _near(a + b * p_min):
        points, misses = [(p_min, first)], int(first - b * p_min != a)
        for power, slope in zip(powers[1:], slopes):
            estimate = points[-1][1] + slope * (power - points[-1][0])
            exact = [cost for cost in _near(estimate) if _slope(points[-1], (power, cost)) == slope]
            points.append((power, exact[0] if exact else estimate))
            misses += not exact
        curves.append((misses, points))
        if not misses:
            break
    return [list(point) for point in min(curves, key=lambda curve: curve[0])[1]]


def _near(cost: float) -> list[float]:
    """The costs that may have been rounded to this one, the shortest first."""
    return [float(f"{cost:.{_SHORT_DIGITS}g}"), *(cost + nudge * math.ulp(cost) for nudge in _NUDGES)]


def _spanning(points: _Points, p_min: float, p_max: float) -> _Points:
    """The curve's points from exactly p_min to exactly p_max. An end that misses by rounding keeps its cost."""
    (first, first_cost), (last, last_cost) = points[0], points[-1]
    if max(abs(first - p_min), abs(last - p_max)) > TOLERANCE_MW + _END_ROUNDING * abs(p_max):
        raise _too_short(first, last, p_min, p_max)
    if p_min == p_max:
        return [(p_min, first_cost)]
    return [(p_min, first_cost), *(point for point in points[1:-1] if p_min < point[0] < p_max), (p_max, last_cost)]


def _slope(left: tuple[float, float], right: tuple[float, float]) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])


def _from_curve(points: _Points) -> Fuel:
    if len(points) == 1:
        return Fuel(points[0][1], 0.0)
    slopes = [_slope(*ends) for ends in pairwise(points)]
    dips = slopes != sorted(slopes) and _dips_by_rounding(points)
    kinks = tuple((power, slope) for (power, _), slope in zip(points[1:], slopes[1:]))
    return Fuel(points[0][1] - slopes[0] * points[0][0], slopes[0], 0.0, kinks, dips)


def _dips_by_rounding(points: _Points) -> bool:
    """Measure the points against their convex hull, so that many small dips cannot add up to a concave curve."""
    hull: _Points = []
    for point in points:
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) > _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    power, cost = np.array(points).T
    excess = cost - np.interp(power, *np.array(hull).T)
    worst, scale = excess.argmax(), np.abs(cost).max()
    if excess[worst] > _ROUNDING * scale:
        raise InputError(
            f"cost_curve is not convex: the cost at {shown(power[worst])} MW lies {excess[worst]:.6g} too high; "
            "slopes must not fall"
        )
    return bool(excess[worst] > _NOISE * scale)
