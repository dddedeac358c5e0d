"""Importing an optional package, or saying how to install it."""

from importlib import import_module
from typing import Any

from jaxuc.errors import InputError


def install_advice(extra: str) -> str:
    """How to add one of the package's extras, with a checkout or without."""
    from importlib.metadata import PackageNotFoundError, requires

    advice = f'in a checkout of jaxuc, run pip install ".[{extra}]"'
    try:
        needed = [line.partition(";")[0] for line in requires("jaxuc") or () if f'extra == "{extra}"' in line]
    except PackageNotFoundError:
        return advice
    return advice + ", or else pip install " + " ".join(f'"{package.strip()}"' for package in needed)


def optional(module: str, extra: str) -> Any:
    """The module, which comes with this extra."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(f"this needs {module}: {install_advice(extra)}") from None
