"""The outermost eigenvalues of a matrix that is known only by its products with vectors."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

Vector = Float[Array, " line"]

_EXHAUSTED = 1e-10  # of a product's length: if less of it is new, the vectors so far span all that can be reached


def ritz_values(
    multiply: Callable[[Vector], Vector], size: int, products: int
) -> tuple[Complex[Array, " product"], Float[Array, " product"]]:
    """Arnoldi's estimates and the norms of their residuals. Unlike SciPy's ARPACK, this runs under `jit` and `vmap`."""
    products = min(products, size)

    def extend(index: Array, carried: tuple[Array, Array]) -> tuple[Array, Array]:
        basis, projected = carried
        product = multiply(basis[index])
        along = basis @ product
        new = product - along @ basis
        new -= (again := basis @ new) @ basis  # a second pass takes out what rounding left
        length = jnp.linalg.norm(new)
        length *= length > _EXHAUSTED * jnp.linalg.norm(product)
        column = (along + again).at[index + 1].set(length)
        return basis.at[index + 1].set(jnp.where(length > 0, new / length, 0)), projected.at[:, index].set(column)

    first = jax.random.normal(jax.random.key(0), (size,))
    basis = jnp.zeros((products + 1, size)).at[0].set(first / jnp.linalg.norm(first))
    projected = jax.lax.fori_loop(0, products, extend, (basis, jnp.zeros((products + 1, products))))[1]
    values, vectors = jnp.linalg.eig(projected[:-1])
    return values, projected[-1, -1] * jnp.abs(vectors[-1])
