"""Matching the rows of a table by step to the load's steps."""

import warnings
from dataclasses import replace

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError, InputWarning
from jaxuc.formats.options import LoadOptions
from jaxuc.formats.tables.timed import Timed, first_scenario
from jaxuc.model.case import word_for_step


class Alignment:
    """The horizon that all tables by step must fill: the load's or, where there is none, the first table's."""

    def __init__(self, load: Timed, options: LoadOptions) -> None:
        self.step_hours, self.dates = load.step_minutes / 60, load.dates
        self._load, self._word = load.values, word_for_step(load.step_minutes)
        self.steps: int | None = None
        self.options = replace(
            options,
            column=(),
            sum_columns=False,
            peak=None,
            days_as_scenarios=False,
            step_minutes=load.step_minutes,
            is_profile=True,
            buses={},
            own_peak=None,
        )

    def known_steps(self) -> int:
        """The length of the horizon, or 0 while nothing has shown it."""
        return (self.steps or 0) if self._load is None else len(first_scenario(self._load))

    def fitted(self, table: Timed, source: str) -> Float[np.ndarray, "column step"]:
        """The table's values in the load's steps. It is matched by date if both have dates, and else row by row."""
        values = np.atleast_2d(table.values)
        self.steps = self.known_steps() or values.shape[1]
        if self.dates and table.dates:
            wanted, given = self.dates.beside(table.dates)
            for first in np.flatnonzero(given == wanted[0]):
                if np.array_equal(given[first : first + len(wanted)], wanted):
                    return values[:, first : first + len(wanted)]
            spans = f"{source}: runs from {table.dates}, but the load from {self.dates}"
            if len(given) != len(wanted) or np.isin(wanted, given).any():
                raise InputError(f"{spans}; --from and --to pick one span from both")
            warnings.warn(f"{spans}; they share no time, and were matched row by row", InputWarning, stacklevel=2)
        if values.shape[1] != self.steps:
            raise InputError(
                f"{source}: has {values.shape[1]:,} {self._word}s, but the load has {self.steps:,}; "
                "--from and --to pick one span from both"
            )
        return values
