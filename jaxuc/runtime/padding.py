"""Bringing arrays to a few sizes, so that similar cases share a compilation."""

import numpy as np


def padded(values: np.ndarray, length: int, axis: int = 0) -> np.ndarray:
    """Zeros added along an axis. A neuron with no span, or an hour with no demand, is solved from the start."""
    if values.shape[axis] == length:
        return values
    shape = list(values.shape)
    shape[axis] = length
    result = np.zeros(shape, values.dtype)
    result[tuple(map(slice, values.shape))] = values
    return result


def round_up(size: int, multiple: int) -> int:
    """The least positive multiple that holds `size`."""
    return int(max((size + multiple - 1) // multiple, 1) * multiple)
