"""Solving each hour's matrix of curvatures, plus a ridge, among the rows whose prices are free to move."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxuc.pricing.smoothing import FEW_ROWS
from jaxuc.runtime import cholesky

_PARALLEL = 1e-4  # of a row's own curvature: more than float32's error in it

ByRow = Float[Array, "hour row"]
Matrices = Float[Array, "hour row row"]
FreeRows = Bool[Array, "hour row"]
PriceMove = Callable[[ByRow], ByRow]
Solver = Callable[[Matrices, ByRow, FreeRows], PriceMove]


def times(matrix: Matrices, values: ByRow) -> ByRow:
    """The product in each hour."""
    return (matrix * values[:, None]).sum(-1)


def solver_of(matrix: Matrices, ridge: ByRow, is_free: FreeRows) -> PriceMove:
    """A row that is not free gets zero."""
    if ridge.shape[1] <= FEW_ROWS:
        return partial(times, _inverted(matrix, ridge, is_free))
    solve = _factorised(matrix, ridge, is_free)
    return lambda pull: solve(jnp.where(is_free, pull, 0))


def inverse_of(matrix: Matrices, ridge: ByRow, is_free: FreeRows) -> Matrices:
    """The matrices by which `solver_of` multiplies."""
    if ridge.shape[1] <= FEW_ROWS:
        return _inverted(matrix, ridge, is_free)
    return _factorised(matrix, ridge, is_free)(np.eye(ridge.shape[1], dtype=matrix.dtype)[None] * is_free[:, None])


def _factorised(matrix: Matrices, ridge: ByRow, is_free: FreeRows) -> Callable[[Array], Array]:
    """For many rows. One line's rows under several outages are nearly parallel, so the diagonal is raised a little."""
    eye, is_kept = np.eye(ridge.shape[1], dtype=bool)[None], is_free[:, :, None] & is_free[:, None]
    diagonal = (1 + _PARALLEL) * matrix + ridge[:, None]
    factor = jax.vmap(cholesky.factorise)(jnp.where(eye, diagonal, jnp.where(is_kept, matrix, 0)))
    return lambda sides: jnp.nan_to_num(jax.vmap(cholesky.solve)(factor, sides))


def _inverted(matrix: Matrices, ridge: ByRow, is_free: FreeRows) -> Matrices:
    """For few rows. The matrices are positive definite, so none need swapping."""
    rows = matrix.shape[-1]
    eye, is_kept = np.eye(rows, dtype=bool)[None], is_free[:, :, None] & is_free[:, None]
    matrix = jnp.where(is_kept, matrix, 0) + eye * ridge[:, None]
    for row in range(rows):
        pivot, is_row = matrix[:, row, None, row, None], eye[:, row, :, None]
        column, line = matrix[:, :, row, None], matrix[:, None, row]
        # Gauss–Jordan in place: the pivot's row and column come to hold the inverse's.
        column, line = jnp.where(is_row, -1, column), jnp.where(is_row.mT, 1, line)
        matrix = jnp.where(is_row | is_row.mT, 0, matrix) - column * line / pivot
    return jnp.where(is_kept, matrix, 0)
