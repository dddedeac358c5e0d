"""A study of 10,000 `ca` scenarios under `guided`: its memory, and its first results in chunks of another size."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import jaxuc
from benchmarks.measure import against, in_fresh_process, pglib_cases, timed

_SCENARIOS, _AGAIN, _OTHER_CHUNK = 10_000, 200, 37
_STUDY = "jaxuc.study({!r}, {!r}, sample={}, config='guided')"


def run() -> None:
    for name, path, _ in pglib_cases("ca")[:1]:
        with tempfile.TemporaryDirectory() as folder:
            code = _STUDY.format(str(path), f"{folder}/whole", _SCENARIOS)
            seconds, (peak, _) = timed(partial(in_fresh_process, code))
            whole = jaxuc.read_study(Path(folder, "whole")).summary
            again = jaxuc.study(path, Path(folder, "again"), sample=_AGAIN, config="guided", chunk_size=_OTHER_CHUNK)
        feasible = np.sum(whole["status"] == "feasible")
        print(f"  {name}: {feasible:,} of {_SCENARIOS:,} feasible, in {seconds:.0f} s with compilation")
        print("    peak GB", against(peak, 2, at_most=True))
        differ = sum(np.sum(again.summary[key] != whole[key][:_AGAIN]) for key in ("total_cost", "lower_bound"))
        print(f"    costs and bounds that differ in chunks of {_OTHER_CHUNK}", against(differ, 0, at_most=True))
