"""The paper's test system at any size."""

from dataclasses import replace
from numbers import Integral

import numpy as np

from jaxuc.errors import InputError
from jaxuc.formats.case import read_case
from jaxuc.formats.limits import check_size
from jaxuc.formats.text.values import shown
from jaxuc.model.case import Case


def kazarlis(units: int = 10, hours: int = 24) -> Case:
    """Kazarlis's ten units repeated in order as G1…GN, and the day's load repeated and scaled with capacity.

    >>> case = kazarlis(units=20, hours=48)
    >>> case.fleet, case.hours, float(case.demand.max())
    (Fleet(20 units, 3,324 MW), 48, 3000.0)
    """
    for what, size in (("units", units), ("hours", hours)):
        if isinstance(size, bool) or not isinstance(size, Integral) or size < 1:
            raise InputError(f"{what} is {shown(size)}, but must be a whole number of 1 or more")
    check_size(int(units), int(hours))
    base = read_case("kazarlis10")
    names = tuple(f"G{number}" for number in range(1, units + 1))
    fleet = replace(base.fleet.take(np.arange(units) % len(base.fleet)), names=names)
    scale = fleet.p_max.sum() / base.fleet.p_max.sum()
    return replace(base, fleet=fleet).with_demand(np.resize(base.demand, hours) * scale)
