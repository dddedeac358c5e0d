"""The value of a MATLAB expression of numbers, names and parts of matrices. It is parsed, and never run."""

import ast
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxuc.formats.matpower.columns import Matrix

_LONGEST = 300  # characters, which also bounds the nesting
_EVERY = "_every"  # stands for a colon
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_FUNCTIONS = {"sqrt": np.sqrt, "sin": np.sin, "cos": np.cos, "tan": np.tan, "acos": np.arccos, "abs": np.abs}
_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}

Names = Mapping[str, Any]
"""What has been assigned so far. A field is spelt in full, as `mpc.bus`."""


class NotRead(Exception):
    """Code whose exact meaning is not worked out here."""


def value_of(expression: str, names: Names) -> Any:
    """A number, or a matrix of them."""
    with np.errstate(all="ignore"):
        return _value(_parsed(expression), names)


def assign_part(target: str, expression: str, names: Names) -> None:
    """Set some rows and columns of a matrix, as `mpc.bus(:, PD) = ...` does."""
    value, (matrix, index) = value_of(expression, names), _part(_parsed(target), names)
    if np.shape(value) not in ((), matrix[index].shape):
        raise NotRead
    matrix[index] = value


def _parsed(expression: str) -> ast.expr:
    # MATLAB raises a^b^c from the left and Python from the right; `**`, `#` and `_1` mean nothing in MATLAB.
    if len(expression) > _LONGEST or re.search(r"\^[^*/]*\^|\*\*|#|\d_\d", expression):
        raise NotRead
    text = " ".join(expression.split()).replace("^", "**").replace(":", _EVERY)
    text = re.sub(r"\[([\w ,]*)\]", lambda found: f"[{','.join(found[1].replace(',', ' ').split())}]", text)
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, MemoryError):
        raise NotRead from None


def _value(node: ast.expr, names: Names) -> Any:
    match node:
        case ast.Constant(int(number) | float(number)):
            return float(number)
        case ast.Name() | ast.Attribute():
            if isinstance(value := names.get(name := ast.unparse(node), _CONSTANTS.get(name)), float):
                return value
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            return _value(operand, names) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            first, second = _value(left, names), _value(right, names)
            # Any other use of a matrix would be linear algebra.
            is_scaled = not np.ndim(second) or (not np.ndim(first) and not isinstance(operator, ast.Div))
            if is_scaled and not (isinstance(operator, ast.Pow) and np.ndim(first) + np.ndim(second)):
                return _OPERATORS[type(operator)](first, second)
        case ast.Call(ast.Name(function), [argument], []) if function in _FUNCTIONS and function not in names:
            return _FUNCTIONS[function](_value(argument, names))
        case ast.Call():
            matrix, index = _part(node, names)
            return part.item() if (part := matrix[index]).size == 1 else part
    raise NotRead


def _part(node: ast.expr, names: Names) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
    match node:
        case ast.Call(name, [_, _] as axes, []) if isinstance(matrix := names.get(ast.unparse(name)), Matrix):
            places = (_places(axis, size, names) for axis, size in zip(axes, matrix.values.shape))
            return matrix.values, np.ix_(*places)
    raise NotRead


def _places(node: ast.expr, size: int, names: Names) -> list[int]:
    if isinstance(node, ast.Name) and node.id == _EVERY:
        return list(range(size))
    numbers = [_value(item, names) for item in (node.elts if isinstance(node, ast.List) else [node])]
    if any(np.ndim(number) or not 1 <= number <= size or number % 1 for number in numbers):
        raise NotRead
    return [int(number) - 1 for number in numbers]
