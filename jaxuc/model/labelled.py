"""A solution as pandas and xarray objects. Steps count from 1 and scenarios from 0."""

from typing import Any

import numpy as np

from jaxuc.model.axes import AXES, NUMBERS, PLACES, Fields, Layout, in_use
from jaxuc.model.case import word_for_step
from jaxuc.model.foreign import DataFrame, Dataset, Series
from jaxuc.runtime.extras import optional

_PER_SCENARIO = Layout(is_by_step=False)


def _is_batch(solution: Fields) -> bool:
    return solution["power"].ndim == 3


def to_pandas(solution: Fields, field: str, values: np.ndarray | float | str | None) -> DataFrame | Series:
    """One field by step, or by scenario and step, with a column for each resource where it has them."""
    import pandas as pd

    shape, layout = solution["demand"].shape, NUMBERS.get(field, _PER_SCENARIO)
    if axis := PLACES.get(field):
        return pd.Series(values or np.nan, pd.Index(solution[axis.names], name=axis.word), name=field)
    if not layout.is_by_step:
        return pd.Series(np.atleast_1d(np.asarray(values)), name=field).rename_axis("scenario")
    index = pd.RangeIndex(1, shape[-1] + 1, name=word_for_step(solution["step_minutes"]))
    if _is_batch(solution):
        index = pd.MultiIndex.from_product([pd.RangeIndex(shape[0], name="scenario"), index])
    if values is None:  # a penalty that the case lacks
        return pd.Series(np.inf, index, name=field)
    if layout.axis is None:
        return pd.Series(np.ravel(values), index, name=field)
    columns = pd.Index(solution[layout.axis.names], name=layout.axis.word)
    return pd.DataFrame(np.reshape(values, (len(index), len(columns))), index, columns)


def to_xarray(solution: Fields) -> Dataset:
    """Every field that is in use, in one Dataset."""
    used, leading = in_use(solution), ("scenario",) * _is_batch(solution)
    attributes = {"notes": list(used["notes"]), "step_minutes": used.pop("step_minutes")}
    step, variables = word_for_step(solution["step_minutes"]), {}
    for name, values in used.items():
        if values is not None and not isinstance(values, tuple):
            is_by_step, axis = NUMBERS.get(name, _PER_SCENARIO)
            variables[name] = ((*leading, *[step] * is_by_step, *([axis.word] if axis else [])), values)
    labels: dict[str, Any] = {axis.word: list(used[axis.names]) for axis in AXES if axis.names in used}
    labels |= {name: (axis.word, list(used[name])) for name, axis in PLACES.items() if name in used}
    labels[step] = np.arange(1, used["demand"].shape[-1] + 1)
    labels |= {axis: np.arange(len(used["demand"])) for axis in leading}
    return optional("xarray", "xarray").Dataset(variables, labels, attributes)
