"""The progress bar, on a pseudo-terminal. A solve is held until its line has been drawn, so nothing is timed."""

import os
import re
import signal
import sys
import threading
from contextlib import suppress
from importlib import import_module

import numpy as np
import pytest

import jaxuc
from jaxuc.cli import main
from jaxuc.runtime import bar, meter

termios = pytest.importorskip("termios")
DEMAND = jaxuc.kazarlis().demand
PATIENCE = 120  # seconds; only a test that fails waits so long
WIDTH = 70


class Terminal:
    def __init__(self, screen, stream):
        self.stream, self.text, self.changed = stream, "", threading.Condition()
        self.reader = threading.Thread(target=self.read, args=(screen,), daemon=True)
        self.reader.start()

    def read(self, screen):
        with suppress(OSError), open(screen, "rb", buffering=0) as file:
            while more := file.read(4096):
                with self.changed:
                    self.text += more.decode(errors="replace")
                    self.changed.notify_all()

    def wait_for(self, pattern):
        with self.changed:
            assert self.changed.wait_for(lambda: re.search(pattern, self.text), PATIENCE), self.text[-500:]

    def run(self, *flags):
        """The exit code of a solve, and all that reached the terminal."""
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(sys, "stderr", self.stream)
            code = main(["solve", "kazarlis10", *map(str, flags)])
        print("END", end="", file=self.stream, flush=True)
        self.wait_for("END")
        return code, self.text.removesuffix("END")


def left_on_screen(text):
    lines = []
    for line in text.split("\n"):
        shown = ""
        for part in line.split("\r"):
            shown = part + shown[len(part) :]
        lines.append(shown.rstrip())
    return "\n".join(lines)


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setattr(bar, "DELAY_SECONDS", 0)
    screen, line = os.openpty()
    termios.tcsetwinsize(line, (24, WIDTH))
    with open(line, "w", encoding="utf-8") as stream:
        yield Terminal(screen, stream)


@pytest.fixture
def loads(tmp_path):
    np.savetxt(tmp_path / "three.csv", np.outer(DEMAND, [0.99, 0.98, 0.97]), delimiter=",")
    return tmp_path / "three.csv"


def hold_until(terminal, monkeypatch, stage, pattern):
    """The first pass of this stage does not end until the terminal shows the pattern."""
    advance = meter.Count.advance

    def held(count, amount=1):
        advance(count, amount)
        if count.stage == stage and count.done == count.total:
            terminal.wait_for(pattern)

    monkeypatch.setattr(meter.Count, "advance", held)


@pytest.mark.parametrize(
    ("config", "stage"),
    [("paper", "commit"), ("fast", "dispatch"), ("guided", "quick pass"), ("refined", "search"), ("exact", "HiGHS")],
)
def test_a_batch_counts_its_scenarios_and_leaves_nothing(terminal, monkeypatch, loads, config, stage):
    hold_until(terminal, monkeypatch, stage, rf"{stage}: 100%.* (\d)/\1 scenarios")
    code, text = terminal.run("--load", loads, "--config", config, "--time-limit", 0.01 if config != "guided" else 99)
    assert (code, f"{stage}: 100%" in text, left_on_screen(text)) == (0, True, "")
    assert max(map(len, text.split("\r"))) <= WIDTH


def test_a_rolling_horizon_counts_its_windows(terminal, monkeypatch):
    hold_until(terminal, monkeypatch, "roll", "2/2 windows")
    _, text = terminal.run("--config", "fast", "--window", 10, "--lookahead", 4)
    assert ("2/2 windows" in text, left_on_screen(text)) == (True, "")


def test_one_scenario_shows_its_best_and_ctrl_c_wipes_the_line(terminal, monkeypatch, capsys):
    release = threading.Event()

    def stuck(*_, **__):
        terminal.wait_for(r"search \[\d\d:\d\d\] best cost 563,97\d\.\d\d, gap \d\.\d+%")
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        release.wait(PATIENCE)
        raise RuntimeError("left behind")

    monkeypatch.setattr(import_module("jaxuc.presets.descents").Search, "descend", stuck)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        code, text = terminal.run()
    finally:
        release.set()
        signal.signal(signal.SIGINT, usual)
    assert (code, left_on_screen(text)) == (
        130,
        "jaxuc: interrupted; the result is the best verified schedule so far\n",
    )
    assert "Status  feasible" in capsys.readouterr().out


def test_a_short_solve_draws_nothing(terminal, monkeypatch):
    monkeypatch.setattr(bar, "DELAY_SECONDS", PATIENCE)
    assert terminal.run("--config", "fast") == (0, "")


def test_no_bar_starts_if_quiet_or_off_a_terminal(terminal, monkeypatch):
    monkeypatch.setattr("jaxuc.api.watching.progress_bar", lambda _: pytest.fail("a bar was started"))
    assert terminal.run("--config", "fast", "--quiet") == (0, "")
    assert jaxuc.solve("kazarlis10", config="fast", progress=True).status == "feasible"
