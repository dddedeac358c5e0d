"""What both dispatchers need to put work on a device."""

from typing import Literal

import jax

_ACCELERATOR_CELLS = 4_000_000  # unit-hours in one call, which bounds its memory
_MOST_SCENARIOS = 256  # every call is padded to full size, which a small batch pays for


def on_cpu() -> bool:
    """Whether JAX's default device, for this thread, is a CPU."""
    device = jax.config.values["jax_default_device"]
    return getattr(device, "platform", device or jax.default_backend()) == "cpu"


def scenarios_per_call(cells: int, setting: int | Literal["auto"]) -> int:
    """How many scenarios of so many unit-hours to `vmap` in a loop of uneven length. A CPU is faster with one."""
    if setting != "auto":
        return setting
    return 1 if on_cpu() else min(max(_ACCELERATOR_CELLS // cells, 1), _MOST_SCENARIOS)
