"""A program written against 0.1.0 keeps working. surface.json is that release's record, and is never rewritten."""

import json
from pathlib import Path
from unittest import mock

import pytest
from released.surface import REQUIRED, breaks, describe

import jaxuc
from jaxuc.cli import main

RECORD = Path(__file__).with_name("surface.json").read_text(encoding="utf-8")
STORED = Path(__file__).parents[1] / "stored" / "v1"
FLAG = {"values": None, "default": "None", "required": False, "choices": []}


def test_every_released_name_argument_member_and_flag_is_still_there():
    assert breaks(json.loads(RECORD), describe()) == []
    assert jaxuc.__version__ and jaxuc.alhn.run


@pytest.mark.parametrize(
    ("name", "change", "is_break"),
    [
        ("jaxuc.solve", lambda it: it["arguments"].append(["new", "KEYWORD_ONLY", "None"]), False),
        ("jaxuc.solve", lambda it: it["arguments"].append(["new", "KEYWORD_ONLY", REQUIRED]), True),
        ("jaxuc.solve", lambda it: it["arguments"].insert(1, ["new", "POSITIONAL_OR_KEYWORD", "None"]), True),
        ("jaxuc.solve", lambda it: it["arguments"].pop(), True),
        ("jaxuc.kazarlis", lambda it: it["arguments"][0].__setitem__(2, "20"), True),
        ("jaxuc.Case", lambda it: it["members"].append("new"), False),
        ("jaxuc.Case", lambda it: it["members"].remove("hours"), True),
        ("jaxuc.Case", lambda it: it["methods"]["with_reserve"].pop(), True),
        ("jaxuc.InputError", lambda it: it["bases"].remove("ValueError"), True),
        ("Case.fleet", lambda it: it["fields"].append("new"), False),
        ("Case.fleet", lambda it: it["fields"].reverse(), True),
        ("jaxuc.alhn.State", lambda it: it["fields"].append("new"), True),
        ("$ jaxuc study", lambda it: it["flags"].update({"--new": FLAG}), False),
        ("$ jaxuc study", lambda it: it["flags"].update({"--new": FLAG | {"required": True}}), True),
        ("$ jaxuc study", lambda it: it["flags"].pop("--seed"), True),
        ("$ jaxuc study", lambda it: it["flags"]["--device"]["choices"].append("tpu"), False),
        ("$ jaxuc study", lambda it: it["flags"]["--device"]["choices"].pop(), True),
    ],
)
def test_the_comparison_allows_additions_and_nothing_else(name, change, is_break):
    changed = json.loads(RECORD)
    change(changed[name])
    assert bool(breaks(json.loads(RECORD), changed)) == is_break


@pytest.mark.parametrize(
    ("command", "code"),
    [
        ("--help", 0),
        ("--version", 0),
        ("solve kazarlis10 --config fast", 0),
        ("solve kazarlis10 --config fast --reserve 90%", 1),
        ("check {stored}/case.json {stored}/solution.json", 0),
        ("check {stored}/case.json {stored}/solution.json --reserve 100%", 1),
        ("study kazarlis10 --config fast --sample 2 --load-error 0 --out {out}", 0),
        ("study kazarlis10 --config fast --sample 2 --reserve 90% --out {out}", 1),
        ("report {stored}/solution.json --out {out}.html", 0),
        ("solve {out}.json", 2),
        ("solve kazarlis10 --no-such-flag", 2),
        ("", 2),
    ],
)
def test_exit_codes(command, code, tmp_path):
    assert main([word.format(stored=STORED, out=tmp_path / "out") for word in command.split()]) == code


@pytest.mark.parametrize(("event", "code"), [(KeyboardInterrupt, 130), (BrokenPipeError, 141)])
def test_exit_codes_of_a_run_that_is_cut_short(event, code):
    with mock.patch("jaxuc.cli.solve.run", side_effect=event), mock.patch("jaxuc.cli.discard_output"):
        assert main(["solve", "kazarlis10"]) == code
