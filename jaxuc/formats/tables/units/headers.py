"""Which keys a header may stand for, and the words of its measure."""

import re
import shlex
from collections.abc import Container
from difflib import get_close_matches
from typing import NamedTuple

from jaxuc.formats.components import UNIT
from jaxuc.formats.kinds import HOURS
from jaxuc.formats.tables.units.measures import conversion, symbols, tokens
from jaxuc.formats.tables.units.vocabulary import DOUBTFUL, KEY_OF, KEYS, PER_UNIT

_BRACKETS = re.compile(r"[(\[{].*[)\]}]")
_STATISTICS = {"min", "max", "minimum", "maximum", "minload"}
_LONGEST = 200  # characters of a header that are looked at
_NEAR = 0.8  # difflib's ratio for one wrong letter in five


class Header(NamedTuple):
    """`keys` is empty if the header is unknown. `word` is what named them, and `point` a curve's point, as in `_2`."""

    keys: tuple[str, ...]
    word: str
    measure: list[str]
    point: str = ""


def without_measure(header: str) -> str:
    """A header without what it has in brackets."""
    return _BRACKETS.sub("", header[:_LONGEST]).strip()


def bracketed(header: str) -> list[str]:
    """The words that a header has in brackets."""
    return tokens("".join(_BRACKETS.findall(header[:_LONGEST])))


def parse_header(header: str) -> Header:
    """Split a header into the longest opening that names a key, and the rest."""
    words = tokens(without_measure(header))
    stated = bracketed(header)
    for length in range(len(words), 0, -1):
        word, rest = "".join(words[:length]), words[length:]
        keys = DOUBTFUL.get(word) or ((KEY_OF[word],) if word in KEY_OF else ())
        if not keys or (rest and not KEYS[keys[0]].measure):
            continue
        if word in _STATISTICS and rest and not symbols(rest[:1]):  # as in `Max energy`
            continue
        point = ""
        if KEYS[keys[0]].numbered and (number := next(filter(str.isdecimal, rest), None)):
            point, rest = f"_{int(number)}", [x for x in rest if x not in (number, "segment", "seg", "block", "band")]
        if keys == ("output",) and not point:
            break
        measure = stated + rest if rest[:1] == ["/"] else rest + stated  # as in `Cost per MWh ($)`
        return Header(keys, word, measure or (["pu"] if word in PER_UNIT else []), point)
    start = _measure_start(words)
    return Header((), "".join(words[:start]), words[start:] + stated)


def stated_measure(header: str, key: str) -> list[str]:
    """The measure in the header of a column that the user gave this key. Its other words may be anything."""
    parsed, own = parse_header(header), KEYS[key].measure
    if parsed.keys and own and conversion(parsed.measure, own):
        return parsed.measure
    words = tokens(without_measure(header))
    last = words[_measure_start(words) :]
    is_minimum = last == ["min"] and own is not HOURS
    return ([] if is_minimum else last) + bracketed(header)


def _measure_start(words: list[str]) -> int:
    """Where the last words that all belong to a measure begin."""
    start = len(words)
    while start > 1 and (
        words[start - 1] == "/"
        or symbols([words[start - 1]]) - {"2"}
        or (words[start - 1].isdigit() and "/" in words[: start - 1])  # MW/15 min
    ):
        start -= 1
    return start


def key_named(header: str) -> str | None:
    """The key of the case format that a header plainly names, if any. A table of loads may have a `min` and a `max`."""
    keys, word, measure, _ = parse_header(header)
    if word in DOUBTFUL or word in _STATISTICS or not keys or keys[0] not in UNIT.attributes:
        return None
    own = KEYS[keys[0]].measure
    return keys[0] if not own or conversion(measure, own) else None


def nearest_key(header: str, forms: Container[str]) -> str | None:
    """The key of which a header looks like a misspelling, among those whose cells have one of these forms."""
    spelt = [word for word, key in KEY_OF.items() if len(word) > 3 and KEYS[key].cell in forms] + ["name"]
    for word in ("".join(tokens(without_measure(header))), parse_header(header).word):
        swapped = [
            other for other in spelt if sorted(other) == sorted(word) and other == KEY_OF[other].replace("_", "")
        ]
        if word in KEY_OF:
            break
        if near := swapped or get_close_matches(word, spelt, n=1, cutoff=_NEAR):
            return KEY_OF[near[0]]
    return None


def column_flag(key: str, header: str) -> str:
    """The flag that gives a column to a key, ready for a shell."""
    return f"--column {shlex.quote(f'{key}={header}')}"
