import json
from pathlib import Path

import pytest

from jaxuc import cli

RELEASED = json.loads((Path(__file__).parents[1] / "released" / "surface.json").read_text())
NEEDED = {"solve": "case", "study": "case --out d", "check": "case s.json", "report": "s.json --out r.html"}


@pytest.mark.parametrize("command", NEEDED)
def test_every_abbreviation_of_the_release_keeps_its_meaning(command, monkeypatch, capsys):
    monkeypatch.setattr(cli._COMMANDS[command], "run", lambda arguments: print(arguments) or 0)

    def parsed(*words):
        return cli.main([command, *NEEDED[command].split(), *words]), capsys.readouterr()

    flags = {flag: entry for flag, entry in RELEASED[f"$ jaxuc {command}"]["flags"].items() if flag.startswith("--")}
    for flag, entry in flags.items():
        values = [] if entry["values"] == 0 else entry["choices"][:1] or ["7"]
        whole = parsed(flag, *values)
        assert whole[0] == 0
        for start in (flag[:length] for length in range(3, len(flag))):
            if [other for other in flags if other.startswith(start)] == [flag]:
                assert parsed(start, *values) == parsed("=".join([start, *values])) == whole, start


def test_newer_flags_and_names_are_left_alone(monkeypatch):
    seen = []
    monkeypatch.setattr(cli.solve, "run", lambda arguments: seen.append(arguments) or 0)
    assert cli.main(["solve", "--resa", "--timez", "UTC", "--to", "2026-01-05", "--res=5%", "--", "--res"]) == 0
    (given,) = seen
    assert (given.resample, given.timezone, given.end) == (True, "UTC", "2026-01-05")
    assert (given.reserve, given.case) == ("5%", "--res")
