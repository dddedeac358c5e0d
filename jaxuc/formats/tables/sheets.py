"""Excel sheets and pandas frames, as the same rows of text that a CSV file gives."""

import json
import re
import sys
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from jaxuc.errors import InputError, InputWarning
from jaxuc.formats.limits import MAX_COLUMNS, MAX_TEXT_BYTES, MAX_VALUES, SHEET_ROWS, check_count
from jaxuc.formats.tables.sheet_names import BESIDE_UNITS, OF_GRID_SHEETS, kind_of_sheet
from jaxuc.formats.tables.table import Row, Table, read_table, trimmed
from jaxuc.formats.text.decoding import unreadable
from jaxuc.formats.unmodelled import Findings
from jaxuc.runtime.extras import optional

WORKBOOKS = (".xlsx", ".xlsm")
_CELL_TAG = re.compile(rb"<(?:\w+:)?c[\s/>]")


@dataclass(frozen=True)
class Sheet:
    """One sheet of a workbook."""

    path: Path
    name: str

    def __str__(self) -> str:
        return f"{self.path}, sheet {self.name!r}"

    def read(self) -> Table:
        """Its rows. Errors do not name it."""
        with _workbook(self.path, data_only=True) as saved, _workbook(self.path, data_only=False) as typed:
            return _sheet_table(saved[self.name], typed[self.name])


def is_pandas(value: Any) -> bool:
    """Whether this is a DataFrame or a Series. It does not import pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def frame_table(frame: Any) -> Table:
    """A DataFrame with its index as the first columns. Lines count as in its CSV file."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    labels = frame.index if frame.index.nlevels > 1 else zip(frame.index)
    values = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    return _table([(*frame.index.names, *frame.columns), *((*label, *row) for label, row in zip(labels, values))])


def is_workbook(path: Path) -> bool:
    """Whether a table is in a workbook, and not in text. A kind of workbook that is not read is refused."""
    if path.suffix.lower() in (".xls", ".ods", ".xlsb", ".numbers"):
        raise InputError(f"{path.suffix} files are not read; save the sheet as .xlsx or .csv")
    return path.suffix.lower() in WORKBOOKS


def read_rows(path: Path, kind: str, findings: Findings | None = None) -> Table:
    """A text table, or a workbook's sheet of this `kind`: units or load. Errors do not name the file.

    With `findings`, the caller reads `sheets_beside` too, and an unread grid goes there. Others get a warning.
    """
    if not is_workbook(path):
        return read_table(path, comments=kind != "units")
    with _workbook(path, data_only=True) as saved, _workbook(path, data_only=False) as typed:
        name, others = _choose(_filled(typed), kind, findings)
        table = _sheet_table(saved[name], typed[name])
    if others:
        message = f"{path}: read the sheet {name!r}, and left out {', '.join(map(repr, others))}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return table


def any_table(source: Any, kind: str) -> Table:
    """The rows of a frame, a sheet or a file. Errors do not name it."""
    if is_pandas(source):
        return frame_table(source)
    return source.read() if isinstance(source, Sheet) else read_rows(Path(source), kind)


def has_load_sheet(path: Path) -> bool:
    """Whether the file is a workbook with its load beside its units."""
    if path.suffix.lower() not in WORKBOOKS:
        return False
    with _workbook(path, data_only=False) as book:
        return len(filled := _filled(book)) > 1 and "load" in map(kind_of_sheet, filled)


def sheets_beside(path: Path, kinds: Sequence[str] = BESIDE_UNITS) -> dict[str, list[Sheet]]:
    """By kind, the sheets that are read with a file's sheet of units."""
    filled = []
    if path.suffix.lower() in WORKBOOKS:
        with _workbook(path, data_only=False) as book:
            filled = _filled(book)
    names = filled if len(filled) > 1 else []
    return {kind: [Sheet(path, name) for name in names if kind_of_sheet(name) == kind] for kind in kinds}


@contextmanager
def _workbook(path: Path, data_only: bool) -> Iterator[Any]:
    optional("defusedxml", "excel")  # with it, openpyxl refuses XML entities that expand
    openpyxl = optional("openpyxl", "excel")
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions
            _check_archive(zipfile.ZipFile(file))
            with closing(openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)) as book:
                yield book
    except (InputError, MemoryError):
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise unreadable(error) from None
    except Exception:  # openpyxl passes on whatever its parsers raise
        raise InputError("not an .xlsx workbook, or damaged, or locked with a password") from None


def _check_archive(archive: zipfile.ZipFile) -> None:
    """Refuse a workbook past the limits. Its XML is searched, since openpyxl builds a whole row before giving it."""
    check_count(sum(member.file_size for member in archive.infolist()), MAX_TEXT_BYTES, "bytes after decompression")
    for member in archive.infolist():
        if member.file_size <= len("<c/>") * MAX_COLUMNS:
            continue
        with archive.open(member) as stream:
            cells = 0
            while block := stream.read(MAX_COLUMNS):  # too short to hold a whole row that is too wide
                _, row_end, open_row = block.rpartition(b"row>")
                cells += len(_CELL_TAG.findall(block.partition(b"row>")[0]))
                if cells > MAX_COLUMNS:
                    raise InputError(f"a row has more than {MAX_COLUMNS:,} columns, the most that is read")
                if row_end:
                    cells = len(_CELL_TAG.findall(open_row))


def _filled(book: Any) -> list[str]:
    return [sheet.title for sheet in book.worksheets if any(cell.value for row in _cells(sheet) for cell in row)]


def _choose(filled: list[str], kind: str, findings: Findings | None) -> tuple[str, list[str]]:
    """The sheet to read, and those to warn of. Units and their load may share a workbook."""
    if not filled:
        raise InputError("the workbook is empty")
    unnamed = [name for name in filled if kind_of_sheet(name) is None]
    fitting = filled if len(filled) == 1 else [name for name in filled if kind_of_sheet(name) == kind] or unnamed
    if len(fitting) != 1:
        raise InputError(f"has the sheets {', '.join(map(repr, filled))}; name the one to read {kind!r}, and no other")
    others = [name for name in filled if name != fitting[0]]
    if findings is None:
        return fitting[0], [] if "units" in map(kind_of_sheet, others) else others
    others = [name for name in others if not findings.add_named(name)]
    loads = [name for name in others if kind_of_sheet(name) == "load"]
    read = (*BESIDE_UNITS, *(OF_GRID_SHEETS if findings.buses else ()))
    return fitting[0], [name for name in others if [name] != loads and kind_of_sheet(name) not in read]


def _cells(sheet: Any) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()  # the stated size may be wrong
    cells = 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        cells += len(row)
        check_count(cells, MAX_VALUES, "cells so far")
        check_count(line, SHEET_ROWS, "rows so far")
        yield row


def _sheet_table(saved: Any, typed: Any) -> Table:
    return _table(map(_shown, *rows) for rows in zip(_cells(saved), _cells(typed)))


def _shown(saved: Any, typed: Any) -> Any:
    """A cell's value. A formula with no saved result counts as its text, and so never as an empty cell."""
    if saved.value is None:
        return typed.value
    if isinstance(saved.value, Real) and "%" in saved.number_format:
        return f"{100 * saved.value:g}%"
    is_clock = isinstance(saved.value, datetime) and saved.value.year <= 1900  # a time of day from 24:00 on
    return saved.value.time() if is_clock else saved.value


def _table(rows: Iterable[Iterable[Any]]) -> Table:
    found = (Row(line, trimmed(map(cell_text, values))) for line, values in enumerate(rows, 1))
    return Table([row for row in found if row.cells], "")


def cell_text(value: Any) -> str:
    """A cell as it would be typed. An exponent shows that the point in 1.250 marks decimals."""
    if isinstance(value, list | tuple | np.ndarray):
        return json.dumps(value, default=lambda item: item.tolist() if hasattr(item, "tolist") else str(item))
    if isinstance(value, timedelta):
        value = value.total_seconds() / 3600
    if isinstance(value, Real) and not isinstance(value, bool):
        text = str(value).removesuffix(".0")
        return text + "e0" if re.search(r"\.\d{3}$", text) else text
    return "" if value is None else str(value)
