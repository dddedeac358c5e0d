"""Tables that stack their series: a row for each zone, or each scenario, and hour."""

from collections.abc import Sequence
from itertools import compress, count

import numpy as np
from jaxtyping import Int

from jaxuc.errors import InputError
from jaxuc.formats.tables.load_columns import Kinds, spread
from jaxuc.formats.tables.load_headers import names_key, names_zone
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.values import shown

Groups = dict[str, Int[np.ndarray, " row"]]
"""The rows of each series, by its name, in order of first appearance."""


def groups_of(key: Column) -> Groups:
    """The rows that share each value of a column."""
    rank = {name: index for index, name in enumerate(dict.fromkeys(key.cells))}
    group = np.fromiter(map(rank.__getitem__, key.cells), int)
    return dict(zip(rank, np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])))


def find_key(kinds: Kinds) -> tuple[Column, Groups] | None:
    """The column that tells apart rows of the same time. Of several, such as region and zone, the finest."""
    numbered = [x for x in kinds.numbers[:-1] if x.cells and names_key(x.header)]
    keys = [(column, groups_of(column)) for column in (*kinds.text, *numbered) if _restarts_time(column, kinds.timed)]
    keys = [(key, groups) for key, groups in keys if names_zone(key.header) or len(set(map(len, groups.values()))) == 1]
    return max(keys, key=lambda found: len(found[1]), default=None)


def shared_times(timed: Sequence[Column], groups: Groups, noun: str) -> list[Column]:
    """The time columns of the first series, once every other is found to have the same."""
    (first_name, first), *others = groups.items()
    for name, rows in others:
        if len(rows) != len(first):
            raise InputError(
                f"its {noun}s must each have the same number of hours, but {shown(first_name)} has {len(first):,} rows "
                f"and {shown(name)} has {len(rows):,}"
            )
    stacked = np.array(list(groups.values()))
    for column in timed if others else ():
        if ((stamps := np.array(list(column.cells), object)[stacked]) != stamps[0]).any():
            raise InputError(f"column {column.header!r} must list the same hours, in the same order, for every {noun}")
    return [column.take(first) for column in timed]


def _restarts_time(key: Column, timed: Sequence[Column]) -> bool:
    """Whether the second series begins at the time that the first did. That holds however the rows are sorted."""
    first = key.cells[0]
    probes = [*range(min(len(key.cells), 100)), *spread(len(key.cells)).tolist()]
    if not timed or all(key.cells[row] == first for row in probes):
        return False
    second = next(compress(count(), map(first.__ne__, key.cells)))
    return all(column.cells[second] == column.cells[0] for column in timed)
