"""Where a fleet's failures lie, in forms that also serve a fleet with none."""

from dataclasses import replace

import numpy as np
from jaxtyping import Bool, Int

from jaxuc.model.fleet import Fleet


def failed_in(fleet: Fleet) -> Bool[np.ndarray, "#hour unit"]:
    """Where each unit has failed."""
    return np.zeros((1, len(fleet)), bool) if fleet.failed is None else fleet.failed


def since_failure(fleet: Fleet) -> Int[np.ndarray, "#hour unit"]:
    """The hours since each unit's last failed one, which is zero in that hour. Vast before its first."""
    failed = failed_in(fleet)
    hour = np.arange(len(failed))[:, None]
    return hour - np.maximum.accumulate(np.where(failed, hour, np.iinfo(np.int32).min))


def has_excuses(fleet: Fleet) -> Bool[np.ndarray, " unit"]:
    """Who may have a run or a rest that is shorter than its minimum time."""
    return failed_in(fleet).any(0) | fleet.excused


def unfailing(fleet: Fleet) -> Fleet:
    """The fleet if nothing failed."""
    return fleet if fleet.failed is None else replace(fleet, failed=None)
