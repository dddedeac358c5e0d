"""Telling XLA what to compile as one loop on a CPU, and what to keep apart. None of it changes a value."""

from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
from jax.experimental.xla_metadata import set_xla_metadata
from jaxtyping import Array


def stored(values: Array) -> Array:
    """The same values, written to memory rather than worked out afresh inside each loop that reads them."""
    return jax.lax.optimization_barrier(values)


def end_to_end(parts: Sequence[Array]) -> Array:
    """One flat array, made by plain copies. Fused into a loop, the choice of part would be made for each element."""
    return stored(jnp.concatenate([stored(stored(part).ravel()) for part in parts]))


def sweep(advance: Callable[[Array, tuple], tuple[Array, Array]], hourly: tuple, reverse: bool = False) -> Array:
    """The outputs of a `scan` from zero. A CPU runs it as one kernel, as starting several for each hour costs more."""

    def scan(hourly: tuple) -> Array:
        return jax.lax.scan(advance, jnp.zeros_like(hourly[0][0]), hourly, reverse=reverse)[1]

    def as_one_kernel(hourly: tuple) -> Array:
        return set_xla_metadata(jax.jit(scan)(hourly), xla_cpu_small_call="true", inlineable="false")

    return jax.lax.platform_dependent(hourly, cpu=as_one_kernel, default=scan)
