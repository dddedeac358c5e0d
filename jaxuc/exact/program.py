"""A mixed-integer program, written a whole array of columns or rows at a time."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import highspy
import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.sparse import csc_array

ABSENT = -1
"""Stands in an array of columns where there is no variable. It counts as zero."""

Columns = Int[np.ndarray, "hour group"]
Term = tuple[Any, Int[np.ndarray, "..."]]
"""Coefficients and the columns they multiply."""


def earlier(columns: Columns, hours: Int[np.ndarray, " group"] | int) -> Columns:
    """The columns of so many hours before (after, if negative). Absent outside the horizon."""
    source = np.arange(len(columns))[:, None] - hours
    inside = (source >= 0) & (source < len(columns))
    return np.where(inside, np.take_along_axis(columns, source * inside, axis=0), ABSENT)


class _Columns(NamedTuple):
    cost: Float[np.ndarray, " column"]
    low: Float[np.ndarray, " column"]
    high: Float[np.ndarray, " column"]
    is_integer: Bool[np.ndarray, " column"]


class _Rows(NamedTuple):
    low: Float[np.ndarray, " row"]
    high: Float[np.ndarray, " row"]


class _Entries(NamedTuple):
    """Coefficients of the matrix. Those at one place are summed."""

    value: Float[np.ndarray, " entry"]
    row: Int[np.ndarray, " entry"]
    column: Int[np.ndarray, " entry"]


class Program:
    """Minimise a linear cost over bounded columns and two-sided rows."""

    def __init__(self) -> None:
        self._width = self._height = 0
        self._columns: list[_Columns] = []
        self._rows: list[_Rows] = []
        self._entries: list[_Entries] = []

    def columns(
        self, where: Bool[np.ndarray, "*shape"], high: Any, *, low: Any = 0.0, cost: Any = 0.0, integer: bool = False
    ) -> Int[np.ndarray, "*shape"]:
        """Add a variable wherever `where` holds, and return their numbers."""
        numbers = _numbered(where, self._width)
        self._width += int(where.sum())
        self._columns.append(_Columns(*(_picked(values, where) for values in (cost, low, high, integer))))
        return numbers

    def rows(
        self, where: Bool[np.ndarray, "*shape"], terms: Iterable[Term], *, low: Any = -np.inf, high: Any = np.inf
    ) -> None:
        """Require low ≤ Σ terms ≤ high wherever `where` holds. A term is summed along any axis that `where` lacks."""
        if not where.any():
            return
        numbers = _numbered(where, self._height)
        self._height += int(where.sum())
        self._rows.append(_Rows(_picked(low, where), _picked(high, where)))
        for term in terms:
            value, column, row = np.broadcast_arrays(*term, numbers)
            present = (row != ABSENT) & (column != ABSENT) & (value != 0)
            self._entries.append(_Entries(value[present], row[present], column[present]))

    def costs(self) -> Float[np.ndarray, " column"]:
        """The cost of each column so far."""
        return np.concatenate([columns.cost for columns in self._columns])

    def _matrix(self) -> csc_array:
        value, row, column = map(np.concatenate, zip(*self._entries))
        matrix = csc_array((value, (row, column)), shape=(self._height, self._width), dtype=float)
        matrix.eliminate_zeros()
        return matrix

    def loaded(self, scale: float, threads: int, relaxed: bool = False) -> highspy.Highs:
        """HiGHS with this program, its costs multiplied by `scale`. If `relaxed`, no column is integer."""
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", threads)
        cost, low, high, integer = map(np.concatenate, zip(*self._columns))
        row_low, row_high = map(np.concatenate, zip(*self._rows))
        matrix = self._matrix()
        layout, sense, offset = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0
        header = self._width, self._height, matrix.nnz, layout, sense, offset
        bounds = low, high, row_low, row_high
        entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        _check(highs.passModel(*header, scale * cost, *bounds, *entries, (integer & (not relaxed)).astype(np.int32)))
        return highs

    def extend(self, highs: highspy.Highs, scale: float) -> None:
        """Hand over the rows and continuous columns that were added since it was `loaded`. HiGHS keeps its basis."""
        cost, low, high, _ = (np.concatenate(part)[highs.getNumCol() :] for part in zip(*self._columns))
        row_low, row_high = (np.concatenate(part)[highs.getNumRow() :] for part in zip(*self._rows))
        matrix, none = self._matrix().tocsr()[highs.getNumRow() :], np.zeros(0, np.int32)
        _check(highs.addCols(len(cost), scale * cost, low, high, 0, none, none, np.zeros(0)))
        entries = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        _check(highs.addRows(len(row_low), row_low, row_high, matrix.nnz, *entries))


def _check(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused the model: a cost or a limit is too large for it")


def _picked(values: Any, where: Bool[np.ndarray, "*shape"]) -> np.ndarray:
    return np.broadcast_to(values, where.shape)[where]


def _numbered(where: Bool[np.ndarray, "*shape"], first: int) -> Int[np.ndarray, "*shape"]:
    return np.where(where, first - 1 + np.cumsum(where).reshape(where.shape), ABSENT)
