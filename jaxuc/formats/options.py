"""What a user may say about a table that does not explain itself. Each field is a keyword, and has a flag."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, TypeAlias

from jaxuc.model.aliases import PathLike
from jaxuc.model.foreign import DataFrame, Series

TableLike: TypeAlias = PathLike | DataFrame | Series


@dataclass(frozen=True, kw_only=True)
class LoadOptions:
    """The keywords of `read_load`."""

    column: tuple[str, ...] = ()  # --load-column
    sum_columns: bool = False  # --sum-columns
    timezone: str | None = None  # --timezone
    start: str | date | None = None  # --from
    end: str | date | None = None  # --to
    resample: bool = False  # --resample
    peak: float | None = None  # --peak
    days_as_scenarios: bool = False  # --days-as-scenarios
    step_minutes: float | Literal["auto"] | None = None  # --step-minutes, or else the case's own if that is not 60
    is_profile: bool = False  # no keyword: the table is a plant's, whose output may stay under 2 % throughout
    # No keywords either. A grid's buses, with whether each has a demand; and their total, if the case has no horizon.
    buses: Mapping[str, bool] = field(default_factory=dict)
    own_peak: float | None = None


@dataclass(frozen=True, kw_only=True)
class UnitOptions:
    """The keywords of `read_case` for a table of units."""

    columns: Mapping[str, str | Sequence[str]] = field(default_factory=dict)  # --column KEY=HEADER
    a_is: Literal["constant", "quadratic"] | None = None  # --a-is
    profiles: tuple[tuple[str | None, TableLike], ...] = ()  # --profiles [KEY=]FILE
    renewables: tuple[TableLike, ...] = ()  # --renewables
    storage: tuple[TableLike, ...] = ()  # --storage
    flexible_loads: tuple[TableLike, ...] = ()  # --flexible-loads
    buses: tuple[TableLike, ...] = ()  # --buses
    lines: tuple[TableLike, ...] = ()  # --lines
    links: tuple[TableLike, ...] = ()  # --links
    leave_out: tuple[str, ...] = ()  # --leave-out

    def pairs(self) -> list[tuple[str, str]]:
        """Each key with its header. `ignore` and `type` may have several."""
        return [(key, x) for key, given in self.columns.items() for x in ([given] if isinstance(given, str) else given)]


PLAIN_LOAD, PLAIN_UNITS = LoadOptions(), UnitOptions()
