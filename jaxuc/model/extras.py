"""Importing an optional package, or saying how to install it."""

from importlib import import_module
from typing import Any

from jaxuc.model.errors import InputError


def install_command(extra: str) -> str:
    """The command that adds one of the package's extras."""
    return f'pip install ".[{extra}]"'


def optional(module: str, extra: str) -> Any:
    """The module, which comes with this extra."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(f"this needs {module}: in a checkout of jaxuc, run {install_command(extra)}") from None
