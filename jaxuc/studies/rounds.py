"""The numbers of scenarios at which a study asks whether it is precise enough."""

import math
from collections.abc import Iterator

from jaxuc.runtime.padding import round_up

_SMALLEST, _GROWTH = 32, 1.2


def checkpoints(least: int, most: int) -> Iterator[int]:
    """Those from `least` on, ending with `most`. They are fixed, so no chunk size or interruption moves the stop."""
    count = _SMALLEST
    while count < most:
        if count >= least:
            yield count
        count = round_up(math.ceil(count * _GROWTH), _SMALLEST)
    yield most
