"""Which units of a system a solver may treat as one."""

import numpy as np
from jaxtyping import Int

from jaxuc.model.system import System


def kinds_of(system: System) -> Int[np.ndarray, " unit"]:
    """A label from 0 up, shared by units that differ in name alone and have the same coefficient in every row."""
    traits = np.vstack([system.fleet.kinds, system.rows.unit_output, system.rows.unit_reserve])
    return np.unique(traits.T, axis=0, return_inverse=True)[1].ravel()
