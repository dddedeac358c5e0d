"""Every public signature says what it takes and gives."""

import inspect
import pydoc
from typing import Any, get_args, get_type_hints

import pandas as pd
import pytest

import jaxuc
from jaxuc import alhn
from jaxuc.model.foreign import DataFrame, Series


def public_functions():
    for module in (jaxuc, alhn):
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isclass(thing):
                methods = inspect.getmembers(thing, inspect.isfunction)
                yield from (method for key, method in methods if not key.startswith("_") or key == "__getitem__")
            elif not get_args(thing):
                yield thing


@pytest.mark.parametrize("function", list(public_functions()), ids=lambda function: function.__qualname__)
def test_hints_are_whole_and_resolve_and_none_is_any(function):
    hints = get_type_hints(function)
    assert set(hints) == {*inspect.signature(function).parameters, "return"} - {"self"}
    assert [name for name, hint in hints.items() if hint is Any] == []


def test_help_names_what_a_case_may_be():
    text = pydoc.render_doc(jaxuc.solve)
    assert "pandas.DataFrame" in text and "pypsa.Network" in text


def test_a_stand_in_knows_the_real_instances():
    assert isinstance(pd.DataFrame(), DataFrame) and not isinstance(pd.DataFrame(), Series)
