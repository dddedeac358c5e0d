"""The walk-through's commands run in order, and print what the page shows."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import jaxuc
from jaxuc.cli import main

DOCS = Path(__file__).parents[1] / "docs"


def test_the_walkthrough_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(DOCS / "walkthrough", tmp_path / "files"))
    blocks = re.findall(r"```console\n(.*?)```", (DOCS / "walkthrough.md").read_text(encoding="utf-8"), re.S)
    for step in "".join(blocks).replace("\\\n", "").split("$ jaxuc ")[1:]:
        command, _, shown = step.partition("\n")
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stderr", sys.stdout)
            code = main(shlex.split(command))
        printed = " ".join(capsys.readouterr().out.split())
        assert code == (2 if "jaxuc: error" in shown else int("\nShort " in shown)), printed
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in shown.split("..."))
        assert re.fullmatch(pattern, printed), f"{command}\n{printed}"

    table = pd.read_csv("demand.csv", skiprows=3)
    halves = table["Total (MW)"][table["Local time"].str.startswith("2026-03-29")].to_numpy()
    case = jaxuc.read_case("sunday.json")
    np.testing.assert_allclose(case.demand, halves.reshape(23, 2).mean(1))
    np.testing.assert_allclose(case.fleet.b[0], 9.8 * 2.1 + 4)
    assert "Coal 1" in Path("report.html").read_text(encoding="utf-8")
