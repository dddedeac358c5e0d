"""MATPOWER cases of format version 2, as its DC model means them, restated in jaxuc's case format."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from jaxuc.errors import InputError, InputWarning, located
from jaxuc.formats.account import tell
from jaxuc.formats.limits import MAX_UNITS, check_count, check_grid_size
from jaxuc.formats.matpower.branches import restate_branch, restate_dc_line
from jaxuc.formats.matpower.columns import COLUMNS, Matrix, Record
from jaxuc.formats.matpower.generators import restate_generator
from jaxuc.formats.matpower.syntax import read_fields
from jaxuc.formats.text.decoding import content_suffix, read_text
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import Findings, listed

_UNMODELLED = {"A": "added constraints", "N": "added costs", "reserves": "zonal reserves"}
_UNMODELLED_OF_GRID = {"if": "interface limits", "softlims": "soft limits"}
_ENDS = {"from": "F_BUS", "to": "T_BUS"}


def is_matpower(source: Any) -> bool:
    """Whether this is the Path of a `.m` file."""
    return isinstance(source, Path) and content_suffix(source) == ".m"


def restate_matpower(path: Path, findings: Findings) -> dict[str, Any]:
    """A case mapping whose buses have one demand each. Generators are g1, g2… and branches l1, l2…, by their rows."""
    fields = read_fields(read_text(path))
    _check_fields(fields, findings)
    matrices = _Matrices(fields)
    case: dict[str, Any] = {"units": [], "flexible_loads": [], "lines": [], "links": []}
    costs = matrices.costs("gencost", "gen")
    for generator, (bus,) in matrices.in_service("gen", "g", "GEN_STATUS", "GEN_BUS"):
        kind, entry = restate_generator(generator, costs[generator.number - 1], bus)
        case[kind].append(entry)
    if not case["units"]:
        raise InputError("no generator is in service")
    case |= {"lines": list(_lines(matrices, fields["baseMVA"], findings)), "links": list(_links(matrices))}
    for field, names in matrices.left_out.items():
        tell("Left out", listed(f"rows of {field} that are out of service", names))
    tell("Default", "each unit is on before step 1 and free to change at once, with no minimum times and no ramps")
    return case | {"buses": [{"name": name, "demand": demand} for name, demand in matrices.demand.items()]}


def _check_fields(fields: Mapping[str, Any], findings: Findings) -> None:
    if missing := [field for field in ("baseMVA", "bus", "gen", "branch", "version") if field not in fields]:
        raise InputError(f"not a MATPOWER case of format version 2: it lacks {', '.join(missing)}")
    if not isinstance(fields["version"], str | float) or fields["version"] not in ("2", 2):
        raise InputError("its version is not '2'; have MATPOWER's savecase write it as format version 2")
    if not isinstance(fields["baseMVA"], float) or not 0 < fields["baseMVA"] < float("inf"):
        raise InputError("baseMVA must be a number above 0")
    if "gencost" not in fields:
        raise InputError("has no gencost, so it is a case for a power flow, with no costs to schedule by")
    for field, value in fields.items():
        if (stem := field.partition(".")[0]) in COLUMNS and not isinstance(value, Matrix):
            raise InputError(f"{stem} must be a matrix of numbers")
        if isinstance(value, Matrix) and not value.lines:
            continue
        if stem in _UNMODELLED:
            findings.add(_UNMODELLED[stem], field)
        elif stem in _UNMODELLED_OF_GRID:
            findings.add_network(_UNMODELLED_OF_GRID[stem], field)
    findings.refuse()


class _Matrices:
    """The rows of a case. `demand` has the MW of each bus in service, by its number as text."""

    def __init__(self, fields: Mapping[str, Any]) -> None:
        size = {field: len(fields[field].lines) if field in fields else 0 for field in COLUMNS}
        check_grid_size(size["bus"], size["branch"] + size["dcline"])
        check_count(size["gen"], MAX_UNITS, "generators")
        self._rows = {field: list(fields[field].records(field)) if size[field] else [] for field in COLUMNS}
        self.left_out: dict[str, list[str]] = defaultdict(list)
        self.demand: dict[str, float] = {}
        self._known: set[str] = set()
        for bus in self._rows["bus"]:
            with located(bus.place):
                if (name := shown(bus.at("BUS_I"))) in self._known:
                    raise InputError(f"an earlier bus has the number {name} too")
                self._known.add(name)
                if bus.at("BUS_TYPE") == COLUMNS["bus"]["NONE"]:
                    self.left_out["bus"].append(name)
                else:  # the DC model has every voltage at 1 p.u., where a shunt takes GS
                    self.demand[name] = bus.at("PD") + bus.at("GS")

    def in_service(self, field: str, prefix: str, status: str, *ends: str) -> Iterator[tuple[Record, list[str]]]:
        """The rows that are on, at buses that are, with those buses."""
        for row in self._rows[field]:
            with located(row.place):
                buses, is_on = [shown(row.at(end)) for end in ends], row.at(status) > 0
                for bus in (bus for bus in buses if bus not in self._known):
                    raise InputError(f"'{prefix}{row.number}' is at the unknown bus {bus}")
            if is_on and all(bus in self.demand for bus in buses):
                yield row, buses
            else:
                self.left_out[field].append(f"{prefix}{row.number}")

    def costs(self, field: str, owners: str, may_lack: bool = False) -> list[Record]:
        """A row for each owner. As many again may follow, for reactive power."""
        rows, count = self._rows[field], len(self._rows[owners])
        if len(rows) not in (count, 2 * count) and (rows or not may_lack):
            raise InputError(f"{field} has {len(rows)} rows, but {owners} has {count}")
        return rows


def _lines(matrices: _Matrices, base_mva: float, findings: Findings) -> Iterator[dict[str, Any]]:
    loosened = []
    for branch, buses in matrices.in_service("branch", "l", "BR_STATUS", *_ENDS.values()):
        line: dict[str, Any] = {"name": f"l{branch.number}", **dict(zip(_ENDS, buses))}
        if not findings.copper_plate:  # which needs only its name
            with located(branch.place):
                values, is_loosened = restate_branch(branch, base_mva)
            line |= values
            loosened += [line["name"]] * is_loosened
        if line["from"] != line["to"]:  # else it bears on no other flow
            yield line
    if loosened:
        findings.notes.append(f"{listed('angle limits that differ by direction', loosened)} hold only as the wider one")
        warnings.warn(findings.notes[-1], InputWarning, stacklevel=2)


def _links(matrices: _Matrices) -> Iterator[dict[str, Any]]:
    costs = matrices.costs("dclinecost", "dcline", may_lack=True)
    for line, buses in matrices.in_service("dcline", "dc", "BR_STATUS", *_ENDS.values()):
        with located(line.place):
            link, fixed_loss = restate_dc_line(line, costs[line.number - 1] if costs else None)
        matrices.demand[buses[1]] += fixed_loss
        yield {"name": f"dc{line.number}", **dict(zip(_ENDS, buses)), **link}
