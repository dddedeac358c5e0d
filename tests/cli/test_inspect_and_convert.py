import json
import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import jaxuc
from jaxuc.cli import main

UNITS = "name,p_min,p_max,b,initial_status,min_up,min_down\nA,20,100,10,1,3,1\nB,0,50,20,-1,1,2\n"
ZONES = "time,north,south\n" + "".join(
    f"2026-01-05 {hour:02}:{minute:02},{40 + hour},{20 + minute / 3}\n" for hour in range(6) for minute in (0, 30)
)
SPAN = "--load zones.csv --load-column north --load-column south --sum-columns --resample --from '2026-01-05 02:00'"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("units.csv").write_text(UNITS)
    Path("zones.csv").write_text(ZONES)
    Path("two.csv").write_text("hour,a,b\n1,50,60\n2,90,140\n3,70,30\n")
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


def words(text):
    return " ".join(text.split())


def test_a_case_is_summed_up_and_never_called_feasible(run):
    code, out, err = run("inspect kazarlis10")
    assert (code, err) == (0, "")
    for fact in ("Capacity 1,662 MW", "24 hours, 1 scenario", "Peak 1,500 MW in hour 12", "Lowest 700 MW in hour 1 "):
        assert fact in words(out)
    assert "Reserve 10% of the load Check no hour" in words(out) and "feasible" not in out


@pytest.mark.parametrize("name", ["two.csv", "two.dat", "two.npy"])
def test_a_load_is_known_for_one(run, name):
    Path("two.dat").write_text(Path("two.csv").read_text())
    np.save("two.npy", jaxuc.read_load("two.csv"))
    code, out, _ = run(f"inspect {name}")
    assert code == 0
    assert "3 hours, 2 scenarios Peak 140 MW in hour 2 of scenario 1 Lowest 30 MW in hour 3 of scenario 1" in words(out)


def test_a_table_of_units_needs_no_load(run):
    code, out, _ = run("inspect units.csv")
    assert code == 0 and "Units 2, from 50 MW to 100 MW Capacity 150 MW Load none" in words(out)
    assert "Check" not in out


def test_profiles_need_no_load_either(run):
    Path("mixed.csv").write_text("name,type,p_min,p_max,b,initial_status\nA,coal,0,100,10,1\nW,wind,0,30,0,1\n")
    Path("wind.csv").write_text("hour,W\n1,5\n2,25\n3,0\n")
    code, out, _ = run("inspect mixed.csv --profiles wind.csv")
    assert code == 0 and "Units 1, of 100 MW Capacity 100 MW Renewables 1, with up to 25 MW" in words(out)


def test_a_question_follows_what_was_found_in_each_file(run):
    Path("turned.csv").write_text("name,p_min,p_max,a,b,c,initial_status\nA,20,200,0.002,10,400,1\n")
    code, out, err = run("inspect turned.csv --load two.csv")
    assert code == 2 and "--a-is quadratic" in err
    assert [part.split()[:2] for part in out.split("\n\n")] == [["File", "two.csv"], ["File", "turned.csv"]]


def test_the_error_is_that_of_the_likelier_reading(run):
    Path("bad_units.csv").write_text(UNITS.replace("100", "lots"))
    Path("bad_load.csv").write_text("hour,load\n1,50\n2,-4\n")
    for name, read in (("bad_units.csv", jaxuc.read_case), ("bad_load.csv", jaxuc.read_load)):
        with pytest.raises(jaxuc.InputError) as refusal:
            read(name, **{"demand": [1]} if read is jaxuc.read_case else {})
        code, _, err = run(f"inspect {name}")
        assert (code, err) == (2, f"jaxuc: error: {refusal.value}\n")


@pytest.mark.parametrize(
    ("load", "flags", "said"),
    [
        ("120 120 120", "", "in hour 1 the units must give 120 MW, but can give at most 100 MW\n"),
        ("50 160 170", "", "hour 3 the units must give 170 MW, but can give at most 150 MW (the worst of 2 such"),
        ("50 140 70", "--reserve 10%", "in hour 2 the units must cover 154 MW of load and reserve"),
        ("50 15 0", "", "in hour 2 the load leaves room for 15 MW, but the units that must run give at least 20 MW\n"),
    ],
)
def test_a_fleet_that_is_short_exits_with_1(run, load, flags, said):
    Path("load.csv").write_text(load.replace(" ", "\n"))
    code, out, _ = run(f"inspect units.csv --load load.csv {flags}")
    assert code == 1 and said in out and "Check" not in out


def test_a_files_text_cannot_steer_the_terminal(run):
    jaxuc.write_case(replace(jaxuc.kazarlis(), notes=("\x1b[2J",)), "case.json")
    for command in ("inspect case.json", "convert case.json again.json"):
        code, out, _ = run(command)
        assert code == 0 and "\x1b" not in out and "\\x1b[2J" in out


def test_neither_command_imports_jax(run):
    calls = "[main([*words.split(), '--load', 'two.csv', '--load-column', 'a']) for words in sys.argv[1:]]"
    code = f"import sys; from jaxuc.cli import main; assert {calls} == [0, 0] and 'jax' not in sys.modules"
    subprocess.run([sys.executable, "-c", code, "inspect units.csv", "convert units.csv c.json"], check=True)


@pytest.mark.parametrize("target", ["--out case.yaml.gz", "case.yaml.gz"])
def test_convert_keeps_the_load_the_reserve_and_the_notes(run, target):
    Path("grid.csv").write_text("name,p_min,p_max,b,initial_status,bus\nA,0,100,10,1,north\nB,0,50,20,1,south\n")
    assert run(f"convert grid.csv {SPAN} --reserve 5% --copper-plate {target}")[0] == 0
    case = jaxuc.read_case("case.yaml.gz")
    assert (case.demand.tolist(), case.reserve_fraction, case.fleet.b.tolist()) == ([67, 68, 69, 70], 0.05, [10, 20])
    assert case.notes == jaxuc.read_case("grid.csv", demand=[1], copper_plate=True).notes != ()


@pytest.mark.parametrize(
    ("line", "said"),
    [
        (
            "units.csv --load two.csv --out new.json",
            "holds one load; pick one with --load-column",
        ),
        ("case.json ./case.json", "would overwrite an input"),
        ("units.csv --profiles case.json --out case.json", "would overwrite an input"),
        ("case.json", "name one file"),
        ("case.json new.json --out other.json", "name one file"),
        ("case.json new.csv", "written as .json or .yaml"),
    ],
)
def test_convert_refuses_to_lose_anything(run, line, said):
    jaxuc.write_case("kazarlis10", "case.json")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    code, _, err = run(f"convert {line}")
    assert code == 2 and said in err
    assert before == {path: path.read_bytes() for path in Path().iterdir()}


def test_a_study_takes_the_reading_flags_and_resumes_only_with_the_same(run):
    study = f"study units.csv {SPAN} --sample 3 --config fast --quiet --out study"
    code, out, _ = run(study)
    assert code == 0 and "2 units, 4 hours, 3 scenarios" in out
    assert run(study)[:2] == (0, out)
    assert run(study.replace("02:00", "01:00"))[0] == 2
    assert run("report study --out study.html")[0] == 0


def test_check_reads_the_load_as_the_flags_say(run):
    power = {"A": [67, 68, 69, 70], "B": [0] * 4}
    schedule = {"commitment": {"A": [1] * 4, "B": [0] * 4}, "power": power, "total_cost": 2740}
    Path("s.json").write_text(json.dumps(schedule))
    assert run(f"check units.csv s.json {SPAN}")[0] == 0
    assert run(f"check units.csv s.json {SPAN.replace('--load-column south --sum-columns', '')}")[0] == 1
