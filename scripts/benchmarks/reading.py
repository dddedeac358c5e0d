"""Reading load files: ten years at five-minute steps beside pandas, and refusing a row of three million columns."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

import jaxuc
from benchmarks.measure import against, timed, warm_medians

_STEPS_PER_HOUR = 12
_HOURS = 10 * 8760
_WIDE_ROW = 3_000_000


def _write_years(path: Path, scenarios: int) -> None:
    steps = _HOURS * _STEPS_PER_HOUR
    times = np.datetime64("2016-01-01", "s") + np.arange(steps) * (3600 // _STEPS_PER_HOUR)
    loads = np.random.default_rng(0).uniform(600, 1500, (scenarios, steps)).round(2)
    table = pa.table({"time": times, **{f"scenario_{number}": load for number, load in enumerate(loads, 1)}})
    csv.write_csv(table, path)


def _with_pandas(path: Path) -> None:
    pd.to_datetime(pd.read_csv(path)["time"])


def _refusal(path: Path) -> str:
    try:
        jaxuc.read_load(path)
    except jaxuc.InputError as error:
        return str(error).removeprefix(f"{path}: ")
    raise AssertionError("the row was read")


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "load.csv"
        for scenarios in (1, 4):
            _write_years(path, scenarios)
            works = partial(jaxuc.read_load, path, resample=True), partial(_with_pandas, path)
            ours, theirs = warm_medians(*works, rounds=3)
            ratio = against(ours / theirs, 3, at_most=True)
            print(f"  ten years of {scenarios} scenario(s): jaxuc {ours:.2f} s, pandas {theirs:.2f} s; ratio {ratio}")
        path.write_text(",".join(["700"] * _WIDE_ROW))
        seconds, message = timed(partial(_refusal, path))
        print(f"  {message}; seconds", against(seconds, 3, at_most=True))
