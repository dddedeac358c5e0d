"""Refusing, by name, what a file holds and jaxuc does not model; and noting what a copper plate sets aside."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

from jaxuc.errors import InputError, unknown

_NAMES_SHOWN = 3
_NETWORK_NAMES = re.compile(r"(transmission)?(lines?|branch(es)?)|bus(es|id|name|no|number)?|network")
_IGNORING = "--copper-plate (in Python, copper_plate=True) ignores the network"
_OTHER_SPELLINGS = {
    "storage": r"storage\w*|stores?|batter(y|ies)",
    "stop_cost": r"(nonfuel)?(shutdown|stop)costs?",
    "outage_rate": r"[xw]?e?ford?|forcedoutage\w*",
    "repair_hours": r"mttr\w*|meantimetorepair|repairtime",
    "flexible_loads": r"pricesensitive\w*|demandresponse",
    "step_minutes": r"timestep\w*|resolution",
    "buses": r"nodes|network|grid",
    "bus": r"node|bus\w+",
    "lines": r"transmission\w*|branch(es)?|transformers",
    "links": r"(hv)?dc(lines?)?",
    "from": r"source\w*|frombus|fbus",
    "to": r"target\w*|tobus|tbus",
    "reactance": r"x|susceptance|impedance",
    "limit": r"rat(ing|ea)|capacity|snom",
}


def letters_of(name: object) -> str:
    """A name's letters alone, in lower case."""
    return re.sub(r"[^a-z]", "", str(name).lower())


def names_network(name: object) -> bool:
    """Whether a column or a sheet of this name is surely part of a network."""
    return bool(_NETWORK_NAMES.fullmatch(letters_of(name)))


def unknown_key(key: object, known: Sequence[str]) -> InputError:
    """The error for a key, with which of the `known` it may mean."""
    if key in ("outage_rate", "repair_hours") and "outage_rate" not in known:
        return InputError(f"{key} is a key of thermal units alone: a study samples the outages of nothing else")
    meant = (
        own for own, pattern in _OTHER_SPELLINGS.items() if own in known and re.fullmatch(pattern, letters_of(key))
    )
    return unknown("key", key, known, next(meant, ""))


class Findings:
    """Gathers all that cannot be modelled, so that one error names it all. `notes` are for the Case.

    `buses` are those of the case, once a grid has been read, for the tables of resources that are read after it.
    """

    def __init__(self, copper_plate: bool) -> None:
        self.notes: list[str] = []
        self.buses: Collection[str] = ()
        self.copper_plate, self._advice = copper_plate, ""
        self._found: dict[str, list[str]] = defaultdict(list)

    def add(self, feature: str, *names: str) -> None:
        """Record a feature, and who uses it."""
        self._found[feature].extend(names)

    def add_network(self, feature: str, *names: str) -> None:
        """Record a part of the network, which a copper plate sets aside."""
        if self.copper_plate:
            self.notes.append(f"copper plate: ignored {listed(feature, list(names))}")
        else:
            self.add(feature, *names)
            self._advice = self._advice or f". {_IGNORING}"

    def add_named(self, name: str) -> bool:
        """Record a column or a sheet if it is part of a network that has not been read, and say whether it is."""
        if is_stray := names_network(name) and not self.buses:
            self.add_stray(name)
        return is_stray

    def add_stray(self, name: str) -> None:
        """Record a column or a sheet of buses, in a case that has no lines."""
        self.add_network("transmission lines and buses" if self.copper_plate else "buses with no lines", name)
        self._advice = f". Give a table of units its --lines (in Python, lines=), or {_IGNORING}"

    def refuse(self) -> None:
        """Raise if anything was found."""
        if self._found:
            features = "; ".join(listed(*entry) for entry in self._found.items())
            raise InputError(f"jaxuc does not model {features}{self._advice * (not self.copper_plate)}")


def listed(feature: str, names: list[str]) -> str:
    """A feature and the first few who use it, for a message."""
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return f"{feature} ({', '.join(map(repr, names[:_NAMES_SHOWN]))}{more})" if names else feature
