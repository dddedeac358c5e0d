"""What a caller may pass where an array is meant."""

from collections.abc import Sequence
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np


@runtime_checkable
class SupportsArray(Protocol):
    """An array of NumPy, JAX, pandas or xarray, or anything else that NumPy can convert."""

    def __array__(self) -> np.ndarray: ...


Vector: TypeAlias = SupportsArray | Sequence[float]
"""Numbers along one axis."""

Matrix: TypeAlias = SupportsArray | Sequence[Vector]
"""Numbers along two axes."""
