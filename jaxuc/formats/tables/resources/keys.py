"""The key that a header names in a table of stores, flexible loads or renewables."""

from typing import NamedTuple

from jaxuc.errors import InputError
from jaxuc.formats import kinds
from jaxuc.formats.attributes import Attribute, Component
from jaxuc.formats.components import BUS, LINE, LINK, RENEWABLE, STORE, UNIT
from jaxuc.formats.tables.units.headers import bracketed, without_measure
from jaxuc.formats.tables.units.measures import Conversion, conversion, says_nothing, symbols, tokens
from jaxuc.formats.tables.units.vocabulary import KEYS
from jaxuc.formats.text.values import shown

_NAMES = "id unit unitname unitid uid genuid plant plantname resource store storage storagename battery customer"
ENERGY = {"mwh", "kwh", "gwh"}
_ROUND_TRIP = "efficiency roundtrip rte storageroundtripefficiency"
_IN_SERVICE = Attribute("in_service", kinds.FLAG, "", synonyms="status brstatus active enabled")
_ONLY_IN_TABLES = {
    BUS: (Attribute("shunt", kinds.SIGNED, "more demand", measure=kinds.MW, synonyms="gs mwshuntg"),),
    LINE: (
        _IN_SERVICE,
        Attribute("susceptance", kinds.SIGNED, "1 / reactance"),
        Attribute("tap", kinds.AMOUNT, "times the reactance; 0 for 1", synonyms="tapratio ratio trratio turnsratio"),
        Attribute("shift", kinds.SIGNED, "refused unless 0", synonyms="angle phaseshift shiftangle shiftdegree"),
        Attribute("contingency", kinds.FLAG, "whether it may be lost", synonyms="n1 iscontingency"),
    ),
    LINK: (_IN_SERVICE,),
    STORE: (
        Attribute("power", kinds.AMOUNT, "both rates", measure=kinds.MW, synonyms="pmax pnom maxpower powercapacity"),
        Attribute("capacity", kinds.AMOUNT, "power or energy", measure=kinds.MW, synonyms="size storagecapacity"),
        Attribute("duration", kinds.AMOUNT, "hours at full discharge", measure=kinds.HOURS, synonyms="maxhours hours"),
        Attribute("round_trip_efficiency", kinds.EFFICIENCY, "", measure=kinds.FRACTION, synonyms=_ROUND_TRIP),
    ),
    RENEWABLE: (Attribute("type", kinds.TEXT, "what a profile may be headed by", synonyms=KEYS["type"].headers),),
    UNIT: (
        Attribute(
            "outage", kinds.FLAG, "true for off", may_vary=True, synonyms="out outages plannedoutage maintenance"
        ),
    ),
}


class Keyed(NamedTuple):
    """A header's key, and how its numbers get into that key's measure."""

    row: Attribute
    conversion: Conversion
    measure: list[str]
    word: str


def rows_by_word(component: Component) -> dict[str, Attribute]:
    """The keys of a component's table, by each header in lower case with its words run together."""
    found: dict[str, Attribute] = {}
    for row in (*component.attributes.values(), *_ONLY_IN_TABLES.get(component, ())):
        more = KEYS[row.key].headers if component is UNIT and row.key in KEYS else _NAMES * (row.key == "name")
        found |= dict.fromkeys((row.key.replace("_", ""), *row.synonyms.split(), *more.split()), row)
    return found


def key_of(header: str, component: Component, by_step: bool = False) -> Keyed | None:
    """The key that the longest opening of a header names, if the rest is a measure. A wrong measure is an error."""
    words, known = tokens(without_measure(header)), rows_by_word(component)
    for length in range(len(words), 0, -1):
        word, rest = "".join(words[:length]), words[length:]
        if word not in known or not all(symbols([x]) - {"2"} or says_nothing([x]) for x in rest):
            continue
        row, measure = known[word], rest + bracketed(header)
        if by_step and row.key == "p_max":  # which may then be a share of the resource's own
            row = row._replace(measure=kinds.PART_OF_CAPACITY)
        if row.key == "capacity" and not says_nothing(measure):
            row = known["energymax" if ENERGY & {*measure} else "power"]
        if (converted := conversion(measure, row.measure) if row.measure else Conversion()) is None:
            raise InputError(f"column {shown(header)}: as {row.key}, it must be in {row.measure and row.measure.words}")
        return Keyed(row, converted, measure, word)
    return None
