"""What both dispatchers need to put work on a device."""

from typing import Any

import jax
import numpy as np

_ACCELERATOR_CELLS = 1_000_000


def on_cpu() -> bool:
    """Whether JAX's default device, for this thread, is a CPU."""
    device = jax.config.values["jax_default_device"]
    return getattr(device, "platform", device or jax.default_backend()) == "cpu"


def padded(values: np.ndarray, length: int, axis: int = 0) -> np.ndarray:
    """Zeros added along an axis. A neuron with no span, or an hour with no demand, is solved from the start."""
    if values.shape[axis] == length:
        return values
    shape = list(values.shape)
    shape[axis] = length
    result = np.zeros(shape, values.dtype)
    result[tuple(map(slice, values.shape))] = values
    return result


def rounded_up(size: Any, multiple: Any) -> Any:
    """The next multiple, and at least one, so that fleets of about one size share a compilation."""
    return np.maximum(-(-size // multiple), 1) * multiple


def scenarios_per_call(cells: int) -> int:
    """How many scenarios of so many unit-hours to `vmap` in a loop of uneven length. A CPU is faster with one."""
    return 1 if on_cpu() else max(_ACCELERATOR_CELLS // cells, 1)
