"""A Cholesky factorisation and its solve, safe under `vmap` from several threads.

On a CPU, a batched LAPACK call hands its lanes to XLA's threads and blocks one of them to wait. When every thread
waits so, none is left for the lanes, and all hang. So there the lanes take turns.
"""

from collections.abc import Callable

import jax
from jax.custom_batching import sequential_vmap
from jax.scipy.linalg import cho_factor, cho_solve
from jaxtyping import Array, Float

Matrix = Float[Array, "line line"]


def _lanes_in_turn_on_cpu(function: Callable[..., Array], *arguments: Array) -> Array:
    return jax.lax.platform_dependent(*arguments, cpu=sequential_vmap(function), default=function)


def factorise(matrix: Matrix) -> Matrix:
    """The lower factor."""
    return _lanes_in_turn_on_cpu(lambda matrix: cho_factor(matrix, lower=True)[0], matrix)


def solve(factor: Matrix, right: Float[Array, " line"]) -> Float[Array, " line"]:
    """Solve with the lower factor."""
    return _lanes_in_turn_on_cpu(lambda factor, right: cho_solve((factor, True), right), factor, right)
