"""A referee that shares no code with jaxuc judges each preset's solution file for a real grid."""

import csv
import subprocess
import sys

import pytest

import jaxuc

NAME = "case89pegase.json.gz"


@pytest.fixture(scope="module")
def path(shared):
    return shared / "data" / "matpower" / NAME


@pytest.fixture(scope="module")
def case(path):
    return jaxuc.read_case(path)


@pytest.mark.parametrize("preset", ["fast", "guided", "refined", "exact"])
def test_the_referee_accepts_the_schedule_and_its_cost(preset, case, path, shared, tmp_path):
    found, file = jaxuc.solve(case, config=preset), tmp_path / "solution.json"
    assert found.status == "feasible", found.message
    jaxuc.write_solution(found, file)
    judged = subprocess.run([sys.executable, shared / "grid_referee.py", path, file], capture_output=True, text=True)
    assert judged.returncode == 0, judged.stdout + judged.stderr

    rows = csv.DictReader((shared / "data" / "matpower_reference.csv").read_text().splitlines())
    known = next(row for row in rows if row["case"] == NAME)
    assert found.total_cost >= float(known["lower_bound"])
    assert found.lower_bound is None or found.lower_bound <= float(known["highs_cost"]) + 1
    if preset == "exact":
        assert found.gap <= jaxuc.read_config("exact").commitment.gap
