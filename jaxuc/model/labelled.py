"""A solution as pandas and xarray objects. Hours count from 1 and scenarios from 0."""

from typing import TYPE_CHECKING, Any

import numpy as np

from jaxuc.runtime.extras import optional

if TYPE_CHECKING:
    from jaxuc.model.solution import Solution

_BY_UNIT = ("commitment", "power")
_BY_PLANT = ("renewable_power", "renewable_max")


def to_pandas(solution: "Solution", field: str) -> Any:
    """One field by hour, or by scenario and hour, with a column for each unit or plant where it has them."""
    import pandas as pd

    values, shape = getattr(solution, field), solution.demand.shape
    index = pd.RangeIndex(1, shape[-1] + 1, name="hour")
    if solution.is_batch:
        index = pd.MultiIndex.from_product([pd.RangeIndex(shape[0], name="scenario"), index])
    if field in _BY_UNIT + _BY_PLANT:
        names = solution.unit_names if field in _BY_UNIT else solution.renewable_names
        columns = pd.Index(names, name="unit" if field in _BY_UNIT else "plant")
        return pd.DataFrame(values.reshape(len(index), len(names)), index, columns)
    if np.shape(values) == shape:
        return pd.Series(values.ravel(), index, name=field)
    return pd.Series(np.atleast_1d(values), name=field).rename_axis("scenario")


def to_xarray(solution: "Solution") -> Any:
    """Every field, in one Dataset."""
    leading = ("scenario",) * solution.is_batch
    variables = {}
    for name, values in vars(solution).items():
        if values is not None and not isinstance(values, tuple):
            axes = (*leading, "hour", "unit" if name in _BY_UNIT else "plant")
            variables[name] = (axes[: np.ndim(values)], values)
    labels: dict[str, Any] = {"unit": list(solution.unit_names), "plant": list(solution.renewable_names)}
    labels["hour"] = np.arange(1, solution.demand.shape[-1] + 1)
    labels |= {axis: np.arange(len(solution.demand)) for axis in leading}
    return optional("xarray", "xarray").Dataset(variables, labels, {"notes": list(solution.notes)})
