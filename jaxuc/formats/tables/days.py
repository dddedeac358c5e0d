"""Cutting one load into a scenario for each day."""

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.account import tell
from jaxuc.formats.tables.clock import spelt
from jaxuc.formats.tables.timeline import Hours
from jaxuc.formats.text.stamps import DAY, HOUR
from jaxuc.formats.unmodelled import listed


def by_day(load: Float[np.ndarray, "scenario hour"], hours: Hours, remarks: list[str]) -> Float[np.ndarray, "day hour"]:
    """Days run from local midnight where there are dates. Any that is not 24 hours long is left out aloud."""
    if len(load) > 1:
        raise InputError(f"--days-as-scenarios needs one load, but there are {len(load)}; pick one with --load-column")
    begins = np.arange(load.size) * hours.step if hours.dates is None else hours.dates.local
    if begins[0] % DAY == hours.step and begins[-1] % DAY == 0:  # from 01:00 to 24:00, so the stamps mark ends
        begins = begins - hours.step
    days, day_of, sizes = np.unique(begins // DAY, return_inverse=True, return_counts=True)
    is_whole = sizes * hours.step == DAY
    if not is_whole.any() or (hours.dates is None and not is_whole.all()):
        raise InputError(
            f"--days-as-scenarios needs whole days of 24 hours{' from midnight' * bool(hours.dates)}, but there are "
            f"{load.size * hours.step / HOUR:,g} hours; pick a span with --from and --to"
        )
    tell("Layout", "each day is a scenario" if hours.dates else "each 24 hours, from the first, are a scenario")
    if odd := [spelt(day * DAY).split()[0] for day in days[~is_whole]]:
        fact = listed("the days that are not 24 hours long", odd)
        tell("Left out", fact)
        remarks.append(f"left out {fact}")
    return load[0, is_whole[day_of]].reshape(is_whole.sum(), -1)
