"""Refusing, by name, what a file holds and jaxuc does not model."""

import re
from collections import defaultdict
from collections.abc import Sequence

from jaxuc.errors import InputError, unknown

_NAMES_SHOWN = 3
_NETWORK = "transmission lines and buses"
_NETWORK_NAMES = re.compile(r"(transmission)?(lines?|branch(es)?)|bus(es|id|name|no|number)?|network")
_OTHER_SPELLINGS = {
    "storage": r"storage\w*|stores?|batter(y|ies)",
    "stop_cost": r"(nonfuel)?(shutdown|stop)costs?",
    "flexible_loads": r"pricesensitive\w*|demandresponse",
    "step_minutes": r"timestep\w*|resolution",
}


def letters_of(name: object) -> str:
    """A name's letters alone, in lower case."""
    return re.sub(r"[^a-z]", "", str(name).lower())


def names_network(name: object) -> bool:
    """Whether a key, a column or a sheet of this name is part of a network, which is not modelled."""
    return bool(_NETWORK_NAMES.fullmatch(letters_of(name)))


def unknown_key(key: object, known: Sequence[str]) -> InputError:
    """The error for a key: that it is not modelled, or which of the `known` it may mean."""
    if names_network(key):
        return InputError(f"{key!r}: jaxuc does not model {_NETWORK}")
    meant = (
        own for own, pattern in _OTHER_SPELLINGS.items() if own in known and re.fullmatch(pattern, letters_of(key))
    )
    return unknown("key", key, known, next(meant, ""))


class Findings:
    """Gathers all that cannot be modelled, so that one error names it all. `notes` are for the Case."""

    def __init__(self, copper_plate: bool) -> None:
        self.notes: list[str] = []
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
            self._advice = ". --copper-plate (in Python, copper_plate=True) ignores the network"

    def add_named(self, name: str) -> bool:
        """Record a key, a column or a sheet if its name stands for what is not modelled, and say whether it does."""
        if is_network := names_network(name):
            self.add_network(_NETWORK, name)
        return is_network

    def refuse(self) -> None:
        """Raise if anything was found."""
        if self._found:
            features = "; ".join(listed(*entry) for entry in self._found.items())
            raise InputError(f"jaxuc does not model {features}{self._advice}")


def listed(feature: str, names: list[str]) -> str:
    """A feature and the first few who use it, for a message."""
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return f"{feature} ({', '.join(map(repr, names[:_NAMES_SHOWN]))}{more})" if names else feature
