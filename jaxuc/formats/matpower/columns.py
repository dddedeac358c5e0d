"""The columns of MATPOWER's matrices, and a matrix whose rows know their lines in the file."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


COLUMNS = {
    "bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"),
    "gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN"),
    "branch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12),
    "gencost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
    "dcline": _numbered("F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1"),
}
"""Each matrix's constants, counted from 1, in the order in which MATPOWER's `idx_` functions return them."""
COLUMNS["dclinecost"] = COLUMNS["gencost"]


class Record(NamedTuple):
    """One row of a matrix. `number` counts from 1."""

    field: str
    number: int
    line: int
    values: list[float]

    @property
    def place(self) -> str:
        """Where it stands, for a message."""
        return f"line {self.line}, row {self.number} of {self.field}"

    def at(self, column: str, default: float | None = None, may_be_infinite: bool = False) -> float:
        """The number in a column. A row may end before a column that has a default."""
        number = COLUMNS[self.field][column]
        if number > len(self.values):
            if default is None:
                raise InputError(f"has {len(self.values)} columns, and so lacks {column} in column {number}")
            return default
        value = self.values[number - 1]
        if value != value or (abs(value) == np.inf and not may_be_infinite):
            raise InputError(f"{column} is {value}, but must be a finite number")
        return value


class Matrix(NamedTuple):
    """Numbers, and the line of each row."""

    values: Float[np.ndarray, "row column"]
    lines: list[int]

    def records(self, field: str) -> Iterator[Record]:
        """Its rows, as those of this field."""
        for number, (line, values) in enumerate(zip(self.lines, self.values.tolist()), 1):
            yield Record(field, number, line, values)
