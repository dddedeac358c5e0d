"""The tables of keys, and all that follows from them."""

import json
import re
from dataclasses import fields
from pathlib import Path

import key_reference
import pandas as pd
import pytest

import jaxuc
from jaxuc.formats.components import CASE, FLEXIBLE_LOAD, LISTED, PENALTIES, RENEWABLE, STORE, UNIT
from jaxuc.formats.text.documents import CASE_VERSION
from jaxuc.model.case import Case
from jaxuc.model.fleet import Fleet
from jaxuc.model.resources import FlexibleLoads, Penalties, Renewables, Storage

GAS = {"name": "gas", "p_min": 10, "p_max": 100, "b": 30, "initial_status": 2}
LAYERS = [
    {"limits", "atomic", "unmodelled", "options", "account"},
    {"text"},
    {"arrays", "attributes"},
    {"kinds"},
    {"components"},
    {"tables"},
    {"native"},
    {"pglib", "pypsa", "ucjl", "matpower", "copper_plate"},
    {"sources", "stepping"},
    {"problem"},
    {"case"},
    {"case_writing", "kazarlis"},
]


def test_the_reference_is_current():
    page = key_reference.PAGE.read_text(encoding="utf-8")
    assert key_reference.with_current_tables(page) == page, "run scripts/key_reference.py"


@pytest.mark.parametrize(
    ("model", "component", "built"),
    [
        (Case, CASE, {"grid", "fleet", "overrides"}),
        (Fleet, UNIT, {"names", "kink_power", "kink_slope", "start_lags", "by_step", "failed", "excused"}),
        (Renewables, RENEWABLE, {"names"}),
        (FlexibleLoads, FLEXIBLE_LOAD, {"names"}),
        (Storage, STORE, {"names"}),
        (Penalties, PENALTIES, set()),
    ],
)
def test_every_field_has_a_key_or_is_built_from_some(model, component, built):
    assert {field.name for field in fields(model)} - component.attributes.keys() == built


def test_the_newest_key_sets_the_version():
    components = (CASE, *LISTED.values())
    assert max(component.version(component.attributes) for component in components) == CASE_VERSION


def test_no_header_stands_for_two_keys():
    words = [word for key, row in UNIT.attributes.items() for word in (key.replace("_", ""), *row.synonyms.split())]
    assert len(words) == len(set(words))


def test_held_on_goes_from_a_table_to_a_file_and_back(tmp_path):
    table = pd.DataFrame([GAS | {"Held on": "yes"}, GAS | {"name": "oil", "Held on": "no"}])
    jaxuc.write_case(jaxuc.read_case(table, demand=[50]), tmp_path / "case.json")
    assert jaxuc.read_case(tmp_path / "case.json").fleet.held_on.tolist() == [True, False]
    assert json.loads((tmp_path / "case.json").read_text())["units"] == [GAS | {"held_on": True}, GAS | {"name": "oil"}]


def test_imports_run_one_way():
    root = Path(jaxuc.__file__).parent / "formats"
    height = {part: level for level, parts in enumerate(LAYERS) for part in parts}
    for path in root.rglob("*.py"):
        own = path.relative_to(root).parts[0].removesuffix(".py")
        used = set(re.findall(r"from jaxuc\.formats(?:\.| import )(\w+)", path.read_text(encoding="utf-8"))) - {own}
        assert all(height[part] < height[own] for part in used), path
