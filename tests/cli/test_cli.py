import io
import json
import os
import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import jaxuc
from jaxuc.cli import main
from jaxuc.cli.picture import picture
from jaxuc.cli.summary import summarise

DEMAND = jaxuc.kazarlis().demand
SMALL = {
    "demand": [30, 50],
    "units": [
        {"name": "A", "p_min": 0, "p_max": 40, "b": 1, "initial_status": 1},
        {"name": "B\x1b[2J", "p_min": 5, "p_max": 40, "b": 2, "initial_status": -1},
    ],
    "renewables": [{"name": "wind", "p_max": [0, 5]}],
}
FOREIGN = {
    "commitment": {"B\x1b[2J": [0, 1], "A": [1, 1]},
    "power": {"wind": [0, 5], "B\x1b[2J": [0, 5], "A": [30, 40]},
    "total_cost": 80,
}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("small.json").write_text(json.dumps(SMALL))
    np.savetxt("three.csv", np.outer(DEMAND, [1, 0.9, 2]), delimiter=",")
    np.savetxt("short.csv", DEMAND[:12])
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


def test_solve_then_check(run):
    code, out, err = run("solve kazarlis10 --config fast --out s.json")
    assert (code, err) == (0, "")
    assert "Status  feasible\nCost    563,977." in out
    assert "G10  ···········█············" in out
    assert run("check kazarlis10 s.json")[1].startswith("Passed: 0 faults, cost 563,977.")


def test_the_referee_accepts_the_file(run, shared, referee):
    case = shared / "data/kazarlis10.json"
    assert run(f"solve '{case}' --config fast --out s.json")[0] == 0
    assert referee.judge(referee.read_json(case), referee.read_json("s.json"))[0] == []


def test_a_batch_with_a_shortfall_is_still_written(run):
    code, out, _ = run("solve kazarlis10 --config fast --load three.csv --out s.npz")
    assert code == 1
    assert "2 feasible, 1 shortfall" in out
    assert "unserved MW" in out
    for flags in ("", "--load three.csv"):
        code, out, _ = run(f"check kazarlis10 s.npz {flags}")
        assert (code, "2 of 3 scenarios passed" in out, "stored" in out) == (1, True, not flags)


def test_check_follows_overrides_unless_flags_are_given(run):
    assert run("solve kazarlis10 --config fast --load short.csv --hours 12 --reserve 0 --out s.json")[0] == 0
    code, out, _ = run("check kazarlis10 s.json")
    assert (code, "Using the demand and reserve stored" in out) == (0, True)
    assert run("check kazarlis10 s.json --load short.csv --hours 12")[0] == 0
    code, out, _ = run("check kazarlis10 s.json --reserve 10%")
    assert (code, "missing reserve" in out) == (1, True)


@pytest.mark.parametrize(
    ("keys", "code", "message"),
    [
        ({}, 0, "Passed: 0 faults, cost 80.00"),
        ({"demand": [1, 1]}, 0, "Passed"),
        ({"total_cost": 80.001}, 1, "reported cost 80.001, but recomputed 80"),
        ({"total_cost": None}, 1, "reported cost nan"),
        ({"power": {**FOREIGN["power"], "A": [30, None]}}, 1, "A, hour 2"),
        ({"power": {**FOREIGN["power"], "B\x1b[2J": [0, 4]}}, 1, "B\\x1b[2J, hour 2: below p_min"),
        ({"power": {**FOREIGN["power"], "C": [0, 0]}}, 2, "the case has no 'C'"),
        ({"commitment": {"B\x1b[2J": [0, 1]}}, 2, "commitment of 'A' is missing"),
    ],
)
def test_check_a_foreign_solution(run, keys, code, message):
    Path("s.json").write_text(json.dumps({**FOREIGN, **keys}))
    found, out, err = run("check small.json s.json")
    assert (found, message in out + err, "\x1b" in out + err) == (code, True, False)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required: COMMAND"),
        ("solve absent.json", "absent.json: no such file"),
        ("solve kazarlis10 --load three.csv --out s.json", "write a batch to .npz"),
        ("solve kazarlis10 --out no/s.json", "does not exist"),
        ("solve small.json --out ./small.json", "overwrite an input"),
        ("solve kazarlis10 --load short.csv", "pass --hours 12"),
        ("solve kazarlis10 --load short.csv --hours 13", "--hours is 13"),
        ("solve kazarlis10 --hours 12", "needs a --load"),
        ("solve kazarlis10 --reserve 0.1", "write 10% or 0.1MW"),
        ("solve kazarlis10 --reserve nan", "must be a share"),
        ("check kazarlis10 small.json", "not a solution"),
    ],
)
def test_bad_input_is_one_line_before_any_solving(run, monkeypatch, line, message):
    monkeypatch.setattr("jaxuc.cli.solve.solve", pytest.fail)
    code, out, err = run(line)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_warning_is_one_line_and_so_is_an_interrupt(run, monkeypatch):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("jaxuc.cli.solve.solve", interrupt)
    Path("l.csv").write_text("load,note\n5,fine")
    warning = "jaxuc: warning: l.csv: column 'note' holds no numbers, and was left out\n"
    stopped = "jaxuc: interrupted before any feasible schedule was found\n"
    assert run("solve kazarlis10 --load l.csv --hours 1 --reserve 0.1MW") == (130, "", warning + stopped)


def test_a_closed_pipe_is_quiet(run):
    Path("s.json").write_text(json.dumps(FOREIGN))
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "jaxuc", "check", "small.json", "s.json"]
    ended = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (141, b"")


def test_help_and_version_load_no_jax():
    code = (
        "import sys; from jaxuc.cli import main; main(['--help']); main(['--version']); sys.exit('jax' in sys.modules)"
    )
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert ended.stdout.endswith(f"jaxuc {jaxuc.__version__}\n")


def test_the_bound_is_shown():
    bounded = replace(jaxuc.solve("kazarlis10", config="fast"), total_cost=1000.0, lower_bound=990.0)
    assert "Bound   990.00 (gap 1.000%)" in summarise(bounded)


@pytest.mark.parametrize("kinds", [10, 1000])
def test_a_large_picture_is_small_and_fits_an_ascii_terminal(monkeypatch, kinds):
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(io.BytesIO(), encoding="ascii"))
    commitment = np.tile(np.random.default_rng(0).random((168, kinds)) < 0.5, 1000 // kinds)
    lines = list(picture(commitment, [f"Kraftwerk Süd, Block {number}" for number in range(1000)]))
    assert len(lines) <= 22
    assert all(len(line) <= 80 and line.isascii() for line in lines)
