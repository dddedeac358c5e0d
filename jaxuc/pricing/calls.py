"""Compiling a kernel of one scenario, and calling it on any number of them."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import jax
import numpy as np

from jaxuc.runtime.compiling import COMPILER_OPTIONS
from jaxuc.runtime.kernels import KeptJit
from jaxuc.runtime.stages import device_call

Result = TypeVar("Result")

# The older emitters compile these kernels in a third of the time, to code that is as fast. A later XLA may lack them.
_OLDER_EMITTERS = {"xla_cpu_use_fusion_emitters": False} if jax.__version_info__ <= (0, 10, 2) else {}
_OPTIONS = COMPILER_OPTIONS | _OLDER_EMITTERS | {"xla_cpu_enable_fast_min_max": True}


class Kernel(Generic[Result]):
    """A function whose first argument serves all scenarios, and whose others are one scenario's."""

    def __init__(self, function: Callable[..., Result]) -> None:
        def mapped(shared: Any, *each: Any) -> Result:
            return jax.vmap(lambda *its: function(shared, *its))(*each)

        # Under `vmap` a loop copies its whole state in every step, so one scenario goes without.
        self.one = KeptJit(function, function.__name__, compiler_options=_OPTIONS)
        self.many = KeptJit(mapped, f"{function.__name__} on many", compiler_options=_OPTIONS)

    def __call__(self, shared: Any, *each: Any, per_call: int = 1) -> Result:
        """NumPy in and out, with a first axis of scenarios. The last call is filled up with copies of its last."""
        count, results = len(jax.tree.leaves(each)[0]), []
        for first in range(0, count, per_call):
            which = first if per_call == 1 else np.minimum(np.arange(first, first + per_call), count - 1)
            arguments = jax.tree.map(lambda values, which=which: values[which], each)
            with device_call():
                results.append(jax.device_get((self.one if per_call == 1 else self.many)(shared, *arguments)))
        join = np.stack if per_call == 1 else np.concatenate
        return jax.tree.map(lambda *parts: join(parts)[:count], *results)


def for_each(values: Result, count: int) -> Result:
    """The same arrays for each of so many scenarios."""
    return jax.tree.map(lambda array: np.broadcast_to(array, (count, *np.shape(array))), values)
