"""The program of a grid as an LP, solved again from its basis for as long as it breaks limits that have no row."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import highspy
import numpy as np
from jaxtyping import Float, Int

from jaxuc.exact.extensive import EveryLimits, Extensive
from jaxuc.exact.formulation import Formulation
from jaxuc.exact.limits import Limits, Screened

_DEVEX = 1  # HiGHS's default edge weights would be worked out afresh in each round


class Round(NamedTuple):
    """An optimum under the rows so far, its cost under those, and what it does to all the other limits."""

    values: Float[np.ndarray, " column"]
    cost: float
    screened: Screened


def rounds(
    formulation: Formulation | Extensive,
    limits: Limits | EveryLimits,
    threads: int,
    seconds_left: Callable[[], float],
    fixed: tuple[Int[np.ndarray, " integer"], Float[np.ndarray, " integer"]] | None = None,
) -> Iterator[Round]:
    """With the integer columns `fixed` at these values, or else relaxed. The rows that are added stay."""
    highs = formulation.program.loaded(formulation.scale, threads, relaxed=True)
    if fixed is not None:
        columns, held = fixed
        highs.changeColsBounds(len(columns), columns, held, held)
    while (left := seconds_left()) > 0:
        highs.setOptionValue("time_limit", highs.getRunTime() + left)  # its clock runs on from one round to the next
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return
        values = np.asarray(highs.getSolution().col_value)
        screened = limits.screen(limits.flows(values))
        yield Round(values, highs.getInfo().objective_function_value / formulation.scale, screened)
        limits.state(screened)
        if not screened.is_broken:
            return
        formulation.program.extend(highs, formulation.scale)
        highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
