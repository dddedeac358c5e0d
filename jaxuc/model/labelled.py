"""A solution as pandas and xarray objects. Hours count from 1 and scenarios from 0."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxuc.model.foreign import DataFrame, Dataset, Series
from jaxuc.runtime.extras import optional

Fields = Mapping[str, Any]
"""A Solution's fields, by name."""

_BY_UNIT = ("commitment", "power")
_BY_PLANT = ("renewable_power", "renewable_max")


def _is_batch(solution: Fields) -> bool:
    return solution["power"].ndim == 3


def to_pandas(solution: Fields, field: str, values: np.ndarray | float | str) -> DataFrame | Series:
    """One field by hour, or by scenario and hour, with a column for each unit or plant where it has them."""
    import pandas as pd

    shape = solution["demand"].shape
    index = pd.RangeIndex(1, shape[-1] + 1, name="hour")
    if _is_batch(solution):
        index = pd.MultiIndex.from_product([pd.RangeIndex(shape[0], name="scenario"), index])
    if field in _BY_UNIT + _BY_PLANT:
        names = solution["unit_names"] if field in _BY_UNIT else solution["renewable_names"]
        columns = pd.Index(names, name="unit" if field in _BY_UNIT else "plant")
        return pd.DataFrame(np.reshape(values, (len(index), len(names))), index, columns)
    if np.shape(values) == shape:
        return pd.Series(np.ravel(values), index, name=field)
    return pd.Series(np.atleast_1d(values), name=field).rename_axis("scenario")


def to_xarray(solution: Fields) -> Dataset:
    """Every field, in one Dataset."""
    leading = ("scenario",) * _is_batch(solution)
    variables = {}
    for name, values in solution.items():
        if values is not None and not isinstance(values, tuple):
            axes = (*leading, "hour", "unit" if name in _BY_UNIT else "plant")
            variables[name] = (axes[: np.ndim(values)], values)
    labels: dict[str, Any] = {"unit": list(solution["unit_names"]), "plant": list(solution["renewable_names"])}
    labels["hour"] = np.arange(1, solution["demand"].shape[-1] + 1)
    labels |= {axis: np.arange(len(solution["demand"])) for axis in leading}
    return optional("xarray", "xarray").Dataset(variables, labels, {"notes": list(solution["notes"])})
