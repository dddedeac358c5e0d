"""The search for a few rules that conflict."""

from collections.abc import Callable

import numpy as np

from jaxuc.conflicts.rules import LINE_KEYS, Rules


def shrink(rules: Rules, conflicts: Callable[[Rules], bool], is_spent: Callable[[], bool]) -> Rules:
    """A deletion filter: lift whatever the conflict survives, in blocks that are halved where it does not.

    `rules` must conflict, and so does the result, however early the budget `is_spent`.
    """
    flags = np.concatenate([part.ravel() for part in rules])
    numbers, splits = np.arange(len(flags)), np.cumsum([part.size for part in rules])

    def parted(values: np.ndarray) -> Rules:
        return Rules(*(piece.reshape(part.shape) for piece, part in zip(np.split(values, splits), rules)))

    def lift(block: np.ndarray) -> bool:
        trial = flags.copy()
        trial[block] = False
        if flags[block].any() and not is_spent() and conflicts(parted(trial)):
            flags[block] = False
        return not flags[block].any()

    def sift(block: np.ndarray) -> None:
        block = block[flags[block]]
        if not lift(block) and len(block) > 1 and not is_spent():
            for half in np.array_split(block, 2):
                sift(half)

    by_hour, by_unit, by_store, by_line, by_outage = parted(numbers)
    lift(np.append(by_line, by_outage))
    lift(by_store.ravel())
    lift(by_unit.ravel())
    sift(by_hour[::-1].T[::-1].ravel())  # late hours and reserve go first, which leaves the earliest, plainest conflict
    lift(by_line[:, ~flags[by_hour].any(0)].ravel())
    lift(np.append(by_line[LINE_KEYS.index("emergency_limit")], by_outage))
    sift(by_line.T.ravel())
    sift(by_outage)
    for of_key in (*by_unit, *by_store):
        lift(of_key)
    sift(by_unit.T.ravel())
    sift(by_store.T.ravel())
    return parted(flags)
