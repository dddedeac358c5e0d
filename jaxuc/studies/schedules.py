"""A chunk's schedules as long tables, by the folder that keeps them."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
from jaxtyping import Bool

from jaxuc.model.axes import BRANCH, BUS, Axis, fields_along
from jaxuc.model.case import word_for_step
from jaxuc.model.listing import Listing
from jaxuc.model.solution import Solution
from jaxuc.runtime.padding import padded

SCHEDULES = "schedules"
OF_GRID = {"buses": BUS, "branches": BRANCH}


def schedule_tables(
    solution: Solution, scenarios: range, version: int, failed: Bool[np.ndarray, "scenario hour unit"] | None
) -> Iterator[tuple[str, pa.Table]]:
    """One at a time, since they are large."""
    yield SCHEDULES, _of_resources(solution, scenarios, version, failed)
    for folder, axis in OF_GRID.items():
        if getattr(solution, axis.names):
            yield folder, _along(axis, solution, scenarios)


def _keys(solution: Solution, scenarios: range, heading: str, names: Sequence[str]) -> dict:
    """The columns that give a row for each scenario, step and name."""
    scenario, step, which = np.indices((*solution.demand.shape, len(names)), np.int32).reshape(3, -1)
    return {
        "scenario": scenario.astype(np.int64) + scenarios.start,
        word_for_step(solution.step_minutes): step + 1,
        heading: pa.DictionaryArray.from_arrays(which, pa.array(names)),
    }


def _along(axis: Axis, solution: Solution, scenarios: range) -> pa.Table:
    keys = _keys(solution, scenarios, axis.word, getattr(solution, axis.names))
    return pa.table(keys | {name: getattr(solution, name).ravel() for name in fields_along(axis)})


def _of_resources(
    solution: Solution, scenarios: range, version: int, failed: Bool[np.ndarray, "scenario hour unit"] | None
) -> pa.Table:
    """A row for each scenario, step and resource. All but the units are always on."""
    listing = Listing(solution, with_grid=False)
    on = np.ones(listing.power.shape, bool)
    on[..., : len(solution.unit_names)] = solution.commitment
    columns: dict = _keys(solution, scenarios, "unit", listing.names) | {
        "commitment": on.ravel(),
        "power": listing.power.ravel(),
        "price": solution.price.repeat(len(listing.names)),
        "demand": solution.demand.repeat(len(listing.names)),
    }
    if version > 1:
        columns["kind"] = pa.array(listing.kinds).dictionary_encode().take(columns["unit"].indices)
        columns["unserved"] = solution.unserved.repeat(len(listing.names))
        columns |= {name: pa.array(values.ravel(), from_pandas=True) for name, values in listing.details.items()}
    if failed is not None:
        columns["failed"] = padded(failed, len(listing.names), axis=2).ravel()
    return pa.table(columns)
