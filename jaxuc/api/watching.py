"""What a user who waits for a solve is shown."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from jaxuc.model.solution import FEASIBLE, Solution
from jaxuc.presets.progress import also_listening
from jaxuc.runtime.bar import is_terminal, progress_bar


@contextmanager
def watched(scenarios: int, wanted: bool) -> Iterator[None]:
    """A progress bar, if it is wanted and there is a terminal. For one scenario it has the best result so far."""
    if not (wanted and is_terminal()):
        yield
        return
    remark = ""

    def note(best: Solution, _: int) -> None:
        nonlocal remark
        remark = _cost_and_gap(best[0])

    with also_listening(note if scenarios == 1 else None), progress_bar(lambda: remark):
        yield


def _cost_and_gap(best: Solution) -> str:
    if best.status != FEASIBLE:
        return "nothing feasible yet"
    gap = f", gap {best.gap:.3%}" if best.gap is not None and np.isfinite(best.gap) else ""
    return f"best cost {best.total_cost:,.2f}{gap}"
