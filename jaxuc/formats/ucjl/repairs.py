"""The corrections that UnitCommitment.jl makes to a thermal generator when it reads a file."""

import warnings
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputWarning
from jaxuc.formats.unmodelled import listed

_SLOPE_ROUNDING = 1e-5  # $/MWh: a smaller fall comes from the file's digits, and is not worth a warning


class Repairs:
    """Makes the corrections and remembers who needed each, so that one warning covers a whole case."""

    def __init__(self) -> None:
        self._made: dict[str, list[str]] = defaultdict(list)

    def note(self, repair: str, name: str) -> None:
        """Record a correction to a generator."""
        if name not in self._made[repair][-1:]:  # a curve by step may need it in every step
            self._made[repair].append(name)

    def startup_limit(self, name: str, limit: float, p_min: float) -> float:
        """The limit, raised to p_min."""
        if limit < p_min:
            self.note("a start-up limit below the least output was raised to it", name)
        return max(limit, p_min)

    def starts(self, name: str, starts: Sequence[tuple[float, float]], step_hours: float) -> list[tuple[float, float]]:
        """(delay, cost) pairs whose delays rise and whose costs do not fall."""
        mended = [starts[0]]
        for delay, cost in starts[1:]:
            last_delay, last_cost = mended[-1]
            mended.append((delay if delay > last_delay else last_delay + step_hours, max(cost, last_cost)))
        moved = np.array(mended) != np.array(starts)
        if moved[:, 0].any():
            self.note("a start-up delay that does not rise became a step more than the one before", name)
        if moved[:, 1].any():
            self.note("a start-up cost that falls was raised to the one before", name)
        return mended

    def curve(
        self, name: str, power: Float[np.ndarray, " point"], cost: Float[np.ndarray, " point"]
    ) -> Float[np.ndarray, "point 2"]:
        """[MW, cost] points whose slopes do not fall. Raising a slope lifts every later point."""
        width = np.diff(power)
        # A segment with no width has no slope. Whether such points are allowed is the case format's to say.
        wide = width > 0
        slope, lift = np.diff(cost)[wide] / width[wide], np.zeros(len(width))
        fall = np.maximum.accumulate(slope) - slope
        if (fall > _SLOPE_ROUNDING).any():
            self.note("a cost slope that falls was raised to the one before", name)
        lift[wide] = fall * width[wide]
        return np.column_stack([power, cost + np.r_[0, lift.cumsum()]])

    def warn(self) -> None:
        """Say what was corrected, if anything was."""
        if self._made:
            made = "; ".join(listed(*entry) for entry in self._made.items())
            warnings.warn(f"repaired on reading: {made}", InputWarning, stacklevel=2)
