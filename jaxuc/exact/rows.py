"""The system's rows, each with a priced slack in the hours where it has a penalty."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxuc.exact.program import Program, Term
from jaxuc.model.system import BALANCE, RESERVE, Rows


class Supply(NamedTuple):
    """One quantity of one kind of block: its coefficients, and terms on (hour, block) that sum to its MW."""

    coefficient: Float[np.ndarray, "row block"]
    megawatts: list[Term]


def add_rows(program: Program, rows: Rows, supplies: list[Supply]) -> Int[np.ndarray, "side hour row"]:
    """Add every row in every hour. Return the slack columns: MW short, and for an equality MW over."""
    hourly = np.ones(len(rows.penalty), bool)
    short = program.columns(np.isfinite(rows.penalty), np.maximum(rows.most_short, 0), cost=rows.penalty)
    over = program.columns(np.isfinite(rows.excess_penalty) & rows.is_equality, np.inf, cost=rows.excess_penalty)

    def terms_of(row: int) -> list[Term]:
        terms: list[Term] = [(1, short[:, row]), (-1, over[:, row])]
        for coefficient, megawatts in supplies:
            # The block axis goes first, where `Program.rows` sums over it.
            terms += [(np.atleast_2d(size * coefficient[row]).T, columns.T) for size, columns in megawatts]
        return terms

    for row, is_equality in enumerate(rows.is_equality):
        terms, required = terms_of(row), rows.required[:, row]
        if row == RESERVE and rows.is_equality[BALANCE]:
            # Adding an equality changes no solution. The outputs cancel, and leave HiGHS a knapsack of capacities.
            terms, required = terms + terms_of(BALANCE), required + rows.required[:, BALANCE]
        program.rows(hourly, terms, low=required, high=required if is_equality else np.inf)
    return np.stack([short, over])
