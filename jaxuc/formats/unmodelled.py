"""Refusing, by name, what a file holds and jaxuc does not model."""

import re
from collections import defaultdict

from jaxuc.errors import InputError

_NAMES_SHOWN = 3
_NETWORK = "transmission lines and buses"
_KEYS = {
    r"(transmission)?(lines?|branch(es)?)|bus(es|id|name|no|number)?|network": _NETWORK,
    r"storage\w*|stores?|batter(y|ies)|pumpload\w*": "storage",
    r"(nonfuel)?(shutdown|stop)costs?": "shut-down costs",
    r"pricesensitive\w*|demandresponse": "price-sensitive load",
    r"timestep\w*|resolution": "steps other than one hour",
}


def unmodelled_feature(name: object) -> str | None:
    """What a key, a column or a sheet of this name stands for, if that is not modelled."""
    letters = re.sub(r"[^a-z]", "", str(name).lower())
    return next((feature for pattern, feature in _KEYS.items() if re.fullmatch(pattern, letters)), None)


def is_network_feature(feature: str) -> bool:
    """Whether a copper plate sets this feature aside."""
    return feature == _NETWORK


def refuse_key(key: object) -> None:
    """Say so if an unknown key or column stands for something that is not modelled."""
    if feature := unmodelled_feature(key):
        raise InputError(f"{key!r}: jaxuc does not model {feature}")


class Findings:
    """Gathers all that cannot be modelled, so that one error names it all. `notes` are for the Case."""

    def __init__(self, copper_plate: bool) -> None:
        self.notes: list[str] = []
        self._copper_plate, self._advice = copper_plate, ""
        self._found: dict[str, list[str]] = defaultdict(list)

    def add(self, feature: str, *names: str) -> None:
        """Record a feature, and who uses it."""
        self._found[feature].extend(names)

    def add_network(self, feature: str, *names: str) -> None:
        """Record a part of the network, which a copper plate sets aside."""
        if self._copper_plate:
            self.notes.append(f"copper plate: ignored {listed(feature, list(names))}")
        else:
            self.add(feature, *names)
            self._advice = ". --copper-plate (in Python, copper_plate=True) ignores the network"

    def add_named(self, name: str) -> bool:
        """Record a key, a column or a sheet if its name stands for what is not modelled, and say whether it does."""
        if feature := unmodelled_feature(name):
            (self.add_network if is_network_feature(feature) else self.add)(feature, name)
        return bool(feature)

    def refuse(self) -> None:
        """Raise if anything was found."""
        if self._found:
            features = "; ".join(listed(*entry) for entry in self._found.items())
            raise InputError(f"jaxuc does not model {features}{self._advice}")


def listed(feature: str, names: list[str]) -> str:
    """A feature and the first few who use it, for a message."""
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return f"{feature} ({', '.join(map(repr, names[:_NAMES_SHOWN]))}{more})" if names else feature
