"""Excel sheets and pandas frames, as the same rows of text that a CSV file gives."""

import json
import re
import sys
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from jaxuc.formats.limits import MAX_TEXT_BYTES, MAX_VALUES, check_count
from jaxuc.formats.table import Row, Table, read_table, trimmed
from jaxuc.formats.text import unreadable
from jaxuc.model.errors import InputError, InputWarning
from jaxuc.model.extras import optional

WORKBOOKS = (".xlsx", ".xlsm")
_SHEET_NAMES = {"units": r"unit|generator|fleet", "load": r"load|demand|scenario"}
_LAST_ROW = 2**20


def is_pandas(value: Any) -> bool:
    """Whether this is a DataFrame or a Series. It does not import pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def frame_table(frame: Any) -> Table:
    """A DataFrame with its index as the first column. Lines count as in its CSV file."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    values = frame.astype(object).where(frame.notna(), None).itertuples(name=None)
    return _table([(frame.index.name, *frame.columns), *values])


def read_rows(path: Path, kind: str) -> Table:
    """A text table, or a workbook's sheet of this `kind`: units or load. Errors do not name the file."""
    if path.suffix.lower() in (".xls", ".ods", ".xlsb", ".numbers"):
        raise InputError(f"{path.suffix} files are not read; save the sheet as .xlsx or .csv")
    if path.suffix.lower() not in WORKBOOKS:
        return read_table(path)
    with _workbook(path, data_only=True) as saved, _workbook(path, data_only=False) as typed:
        name, others = _choose(saved, kind)
        # A formula with no saved result counts as its text, and so is never taken for an empty cell.
        rows = zip(_values(saved[name]), _values(typed[name]))
        table = _table([formula if value is None else value for value, formula in zip(*row)] for row in rows)
    if others:
        message = f"{path}: read the sheet {name!r}, and left out {', '.join(map(repr, others))}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return table


def has_load_sheet(path: Path) -> bool:
    """Whether the file is a workbook with its load beside its units."""
    if path.suffix.lower() not in WORKBOOKS:
        return False
    with _workbook(path, data_only=True) as book:
        return len(book.sheetnames) > 1 and any(_kind(name) == "load" for name in book.sheetnames)


@contextmanager
def _workbook(path: Path, data_only: bool) -> Iterator[Any]:
    optional("defusedxml", "excel")  # with it, openpyxl refuses XML entities that expand
    openpyxl = optional("openpyxl", "excel")
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions
            size = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
            check_count(size, MAX_TEXT_BYTES, "bytes after decompression")
            with closing(openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)) as book:
                yield book
    except (InputError, MemoryError):
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise unreadable(error) from None
    except Exception:  # openpyxl passes on whatever its parsers raise
        raise InputError("not an .xlsx workbook, or damaged, or locked with a password") from None


def _kind(name: str) -> str | None:
    return next((kind for kind, words in _SHEET_NAMES.items() if re.search(words, name, re.IGNORECASE)), None)


def _choose(book: Any, kind: str) -> tuple[str, list[str]]:
    """The sheet to read, and the filled sheets that hold neither units nor load."""
    filled = [sheet.title for sheet in book.worksheets if any(any(row) for row in _values(sheet))]
    if not filled:
        raise InputError("the workbook is empty")
    unnamed = [name for name in filled if _kind(name) is None]
    fitting = filled if len(filled) == 1 else [name for name in filled if _kind(name) == kind] or unnamed
    if len(fitting) != 1:
        raise InputError(f"has the sheets {', '.join(map(repr, filled))}; name the one to read {kind!r}, and no other")
    return fitting[0], [name for name in unnamed if name != fitting[0]]


def _values(sheet: Any) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()  # the stated size may be wrong
    cells = 0
    for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(row)
        check_count(cells, MAX_VALUES, "cells so far")
        check_count(line, _LAST_ROW, "rows so far")
        yield row


def _table(rows: Iterable[Sequence[Any]]) -> Table:
    found = (Row(line, trimmed(map(_text, values))) for line, values in enumerate(rows, 1))
    return Table([row for row in found if row.cells], "")


def _text(value: Any) -> str:
    """A cell as it would be typed. An exponent shows that the point in 1.250 marks decimals."""
    if isinstance(value, list | tuple | np.ndarray):
        return json.dumps(value, default=lambda item: item.tolist() if hasattr(item, "tolist") else str(item))
    if isinstance(value, Real) and not isinstance(value, bool):
        text = str(value).removesuffix(".0")
        return text + "e0" if re.search(r"\.\d{3}$", text) else text
    return "" if value is None else str(value)
