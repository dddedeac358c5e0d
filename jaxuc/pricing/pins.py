"""What a `Timing` cannot say: pinned hours inside a run or a rest, and hours in which a run may not begin or end."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int

from jaxuc.model.fleet import TOLERANCE_MW, Fleet
from jaxuc.model.limits import forced


class Pins(NamedTuple):
    """In the lanes of a `Program`: every unit forwards, then every unit backwards."""

    longest_run: Int[np.ndarray, "boundary lane"]  # that may close at a boundary: the hours since the last one off
    longest_rest: Int[np.ndarray, "boundary lane"]  # that may end there
    may_open: Bool[np.ndarray, "boundary lane"]
    may_close: Bool[np.ndarray, "boundary lane"]


def pins_of(fleet: Fleet, hours: int) -> Pins | None:
    """None if the `Timing` says it all. No run begins or ends in a step whose own p_min is above the limit for that."""
    too_high_to_start, too_high_to_stop = (
        np.broadcast_to(fleet.lowest > np.maximum(limit - fleet.p_min, 0) + TOLERANCE_MW, (hours, len(fleet)))
        for limit in (fleet.startup_limit, fleet.shutdown_limit)
    )
    if fleet.failed is not None:  # a run that `never_stops` by choice may still be cut
        too_high_to_stop = (too_high_to_stop | fleet.never_stops) & ~np.pad(fleet.failed[1:], ((0, 1), (0, 0)))
    elif not (fleet.has_pinned_hours or too_high_to_start.any() or too_high_to_stop.any()):
        return None
    must_on, must_off = forced(fleet, hours)
    may_start, may_stop = ~np.pad(too_high_to_start, ((0, 1), (0, 0))), ~np.pad(too_high_to_stop, ((1, 0), (0, 0)))
    return Pins(
        longest_run=hours_since(must_off & ~must_on),
        longest_rest=hours_since(must_on),
        may_open=np.hstack([may_start, may_stop[::-1]]),
        may_close=np.hstack([may_stop, may_start[::-1]]),
    )


def hours_since(is_pinned: Bool[np.ndarray, "hour unit"]) -> Int[np.ndarray, "boundary lane"]:
    """The hours since the last marked one, or since the pass began if there has been none."""
    just_passed = np.pad(np.hstack([is_pinned, is_pinned[::-1]]), ((1, 0), (0, 0)))
    boundary = np.arange(len(just_passed), dtype=np.int32)[:, None]
    return boundary - np.maximum.accumulate(just_passed * boundary)
