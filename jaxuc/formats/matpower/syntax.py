"""From the text of a MATPOWER case to its fields. A statement that is not understood exactly is refused."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxuc.errors import InputError, located
from jaxuc.formats.matpower.arithmetic import Names, NotRead, assign_part, value_of
from jaxuc.formats.matpower.columns import COLUMNS, Matrix
from jaxuc.formats.text.values import shown

_JOINED = "\v"  # stands for the end of a line that `...` continues: white space that still counts as a line
_TEXT_OR_REMARK = re.compile(r"""(?<![\w\])}.'])'(?:[^']|'')*'|"[^"]*"|[%#].*|\.\.\..*""")
_PUNCTUATION = re.compile(r"[][(){};,\n]")
_OPENING = {")": "(", "]": "[", "}": "{"}
_FUNCTION = re.compile(r"function\s+\[?\s*(\w+)\s*\]?\s*=\s*[\w.-]+\s*(\(\s*\))?")
_CONSTANTS = re.compile(r"\[([\w\s,~]*)\]\s*=\s*idx_(bus|gen|brch|cost)")
_ASSIGNMENT = re.compile(r"([A-Za-z][\w.]*)\s*(\([^=]*\))?\s*=\s*(.+)", re.DOTALL)
_INDEXED = {"bus": "bus", "gen": "gen", "brch": "branch", "cost": "gencost"}


def read_fields(text: str) -> dict[str, Any]:
    """Each field of the case as a Matrix, a number or a text. A cell array, which only holds labels, is None."""
    names: dict[str, Any] = {}
    struct = "mpc"
    for place, (line, statement) in enumerate(_statements(_code(text))):
        if not place and (function := _FUNCTION.fullmatch(statement)):
            struct = function[1]
        elif not place and re.match(r"function\s*\[", statement):
            raise InputError(f"line {line}: this is format version 1; have MATPOWER's savecase write it as version 2")
        elif statement in ("return", "end", "endfunction"):  # no block is ever entered, so this ends the function
            break
        else:
            try:
                _follow(statement, line, names)
            except NotRead:
                raise InputError(
                    f"line {line}: {shown(' '.join(statement.split()))} is code that jaxuc neither reads nor runs; "
                    "have MATPOWER's savecase write the case as plain numbers"
                ) from None
    return {name.partition(".")[2]: value for name, value in names.items() if name.startswith(f"{struct}.")}


def _follow(statement: str, line: int, names: dict[str, Any]) -> None:
    if statement == "define_constants":
        names.update({name: float(x) for field in _INDEXED.values() for name, x in COLUMNS[field].items()})
    elif found := _CONSTANTS.fullmatch(statement):
        names.update(zip(found[1].replace(",", " ").split(), map(float, COLUMNS[_INDEXED[found[2]]].values())))
    elif not (found := _ASSIGNMENT.fullmatch(statement)):
        raise NotRead
    elif found[2]:
        assign_part(found[1] + found[2], found[3], names)
    elif re.fullmatch(r"\[[^][]*\]", value := found[3]):
        names[found[1]] = _matrix(value[1:-1], line + _lines_in(statement[: found.start(3)]), names)
    elif value[0] + value[-1] == "{}":
        names[found[1]] = None
    elif re.fullmatch(r"'\w*'", value):
        names[found[1]] = value[1:-1]
    elif np.ndim(number := value_of(value, names)):
        raise NotRead
    else:
        names[found[1]] = float(number)


def _code(text: str) -> str:
    """Without comments, and with nothing in a text that could pass for punctuation. Lines keep their numbers."""

    def plain(found: re.Match[str]) -> str:
        if found[0][0] in "'\"":
            return "'" + re.sub(r"\W", "_", found[0][1:-1]) + "'"
        return _JOINED if found[0][0] == "." else ""

    lines, depth = [], 0
    for line in text.replace(_JOINED, " ").split("\n"):
        depth += line.strip() in ("%{", "#{")
        code = "" if depth else _TEXT_OR_REMARK.sub(plain, line)
        depth -= bool(depth) and line.strip() in ("%}", "#}")
        lines.append(code if code.endswith(_JOINED) else code + "\n")
    return "".join(lines) + "\n"


def _lines_in(code: str) -> int:
    return code.count("\n") + code.count(_JOINED)


def _statements(code: str) -> Iterator[tuple[int, str]]:
    """Each with its first line."""
    start, line = 0, 1
    opened: list[str] = []
    for mark in _PUNCTUATION.finditer(code):
        if mark[0] in "([{":
            opened.append(mark[0])
        elif mark[0] in _OPENING:
            if not opened or opened.pop() != _OPENING[mark[0]]:
                raise InputError(f"line {line + _lines_in(code[start : mark.start()])}: {mark[0]!r} closes nothing")
        elif not opened:
            if statement := code[start : mark.start()].strip():
                yield line, statement
            start, line = mark.end(), line + _lines_in(code[start : mark.end()])
    if opened:
        raise InputError(f"line {line}: {opened[0]!r} is never closed; the file may be cut short")


def _matrix(body: str, line: int, names: Names) -> Matrix:
    rows: list[list[float]] = []
    lines = []
    for text in body.split("\n"):
        for cells in filter(None, (row.replace(",", " ").split() for row in text.split(";"))):
            with located(f"line {line}"):
                rows.append([_number(cell, names) for cell in cells])
                if len(cells) != len(rows[0]):
                    raise InputError(f"this row has {len(cells)} numbers, but the matrix's first has {len(rows[0])}")
            lines.append(line)
        line += 1 + _lines_in(text)
    return Matrix(np.array(rows) if rows else np.zeros((0, 0)), lines)


def _number(cell: str, names: Names) -> float:
    try:
        return float(cell)
    except ValueError:
        try:
            return float(value_of(cell, names))
        except (NotRead, TypeError):
            raise InputError(f"{shown(cell)} is not a number") from None
