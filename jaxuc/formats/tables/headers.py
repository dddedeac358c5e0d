"""Which key the header of a unit table's column stands for, and whether its unit of measure is that key's own."""

import re

from jaxuc.errors import InputError, unknown
from jaxuc.formats.components import UNIT
from jaxuc.formats.text.values import shown

_KEY_OF = {
    word: key
    for key, attribute in UNIT.attributes.items()
    for word in (key.replace("_", ""), *attribute.synonyms.split())
}
_REMARKS = {"note", "notes", "comment", "comments", "remarks", "description", "fuel", "type", "technology", "owner"}
_BRACKETS = re.compile(r"[(\[{].*[)\]}]")
_TOKEN = re.compile(r"[^\W\d_²]+|\d+|[²%$€£¥₹]")
_FILLER = {"in", "per", "on", "off", "start", "or"}
_SPELLINGS = {
    "$": "$ € £ ¥ ₹ usd us eur euro euros gbp chf aud cad jpy cny inr dkk nok sek pln dollars currency",
    "h": "h hr hrs hour hours",
    "mw": "mw mwe mwh",
    "2": "2 ²",
}
_SYMBOL = {word: symbol for symbol, words in _SPELLINGS.items() for word in words.split()}


def without_measure(header: str) -> str:
    """A header without what it has in brackets."""
    return _BRACKETS.sub("", header).strip()


def _split(header: str) -> tuple[str | None, list[str]]:
    """The key that the header opens with, if any, and the words of its measure."""
    words = _TOKEN.findall(without_measure(header).lower())
    bracketed = _TOKEN.findall("".join(_BRACKETS.findall(header.lower())))
    for length in range(len(words), 0, -1):
        key = _KEY_OF.get("".join(words[:length]))
        if key and (length == len(words) or UNIT.attributes[key].measure):
            return key, words[length:] + bracketed
    return None, []


def key_named(header: str) -> str | None:
    """The key that a header names, if any."""
    return _split(header)[0]


def is_remark(header: str) -> bool:
    """Whether a header names a description, which no schedule depends on."""
    return without_measure(header).lower() in _REMARKS


def is_measure(cell: str) -> bool:
    """Whether a cell holds only a unit of measure, be it one that jaxuc reads or not."""
    words = set(_TOKEN.findall(cell.lower())) - _FILLER - {"2", "²"}
    return bool(words) and words <= {*_SYMBOL, "kw", "kwh", "gw", "gwh", "min", "minutes", "days", "pu", "%", "k"}


def checked_key(header: str) -> str:
    """The key that a header stands for. A measure, if it gives one, must be the key's own."""
    key, measure = _split(header)
    if key is None:
        raise unknown("column", header, UNIT.attributes, without_measure(header))
    symbols = {_SYMBOL.get(word, word) for word in measure if word not in _FILLER}
    own = UNIT.attributes[key].measure
    if symbols and own and symbols not in [set(spelt.split()) for spelt in own.spellings]:
        raise InputError(f"column {shown(header)}: if this is {key}, it must be in {own.words}")
    return key
