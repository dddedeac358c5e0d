"""The unit of measure in a header, and the factor that converts it to a key's own."""

import re
from typing import NamedTuple

from jaxuc.formats.attributes import Measure

MMBTU_PER_GJ = 1 / 1.05505585262
MMBTU_PER_MWH = 3.6 * MMBTU_PER_GJ
_MMBTU_PER_GCAL = 4.1868 * MMBTU_PER_GJ
_CURRENCIES = "$ € £ ¥ ₹ usd us eur euro euros gbp chf aud cad jpy cny inr rs dkk nok sek pln dollars currency"

# Each word's symbol, and its size in MW, hours, MMBtu or one currency. MWh is `mw`, since a step is an hour.
_SIZES = {
    "$": {_CURRENCIES: 1.0, "kusd keur kgbp": 1e3, "musd meur": 1e6, "ct cent cents ¢": 0.01},
    "h": {"h hr hrs hour hours": 1.0, "min mins minute minutes": 1 / 60, "s sec": 1 / 3600, "d day days": 24.0},
    "mw": {"mw mwe mwh mwhe mwhr": 1.0, "kw kwe kwh": 1e-3, "gw gwe gwh": 1e3},
    "2": {"2 ²": 1.0},
    "share": {"pu fraction share": 1.0, "% pct percent percentage": 0.01},
    "heat": {
        "mmbtu mbtu": 1.0,  # in power systems the M of MBtu is a million
        "btu": 1e-6,
        "gj": MMBTU_PER_GJ,
        "mj": 1e-3 * MMBTU_PER_GJ,
        "kj": 1e-6 * MMBTU_PER_GJ,
        "gcal": _MMBTU_PER_GCAL,
        "kcal": 1e-6 * _MMBTU_PER_GCAL,
        "mwhth": MMBTU_PER_MWH,
    },
}
_WORDS = {
    word: (symbol, size) for symbol, sizes in _SIZES.items() for words, size in sizes.items() for word in words.split()
}
_HEAT_FAMILIES = {"btu": 1.0, "j": MMBTU_PER_GJ, "cal": _MMBTU_PER_GCAL, "th": MMBTU_PER_MWH}
_FILLER = {"in", "on", "off", "start", "stop", "or", "coefficient", "coeff", "coef"}
_TOKEN = re.compile(r"[^\W\d_²]+|\d+|[²%$€£¥₹¢/]")
_RESPELT = (
    (r"\bp\.u\b\.?|\bper[ _-]unit\b", " pu "),
    (r"\b([kmg]) (wh?)\b", r"\1\2"),
    (r"mwh[ _]?(thermal|th|fuel)\b", "mwhth"),
    (r"(%|\bpu|\bshare|\bfraction) *(of )?(p_?max|capacity)", r"\1"),
    (r"(?<![a-z])k ?[$€£]", " kusd "),
    (r"(?<![a-z])m[$€£]", " musd "),
    (r"(?<![a-z])per(?![a-z])", "/"),
)


class Conversion(NamedTuple):
    """A value times `factor`, and times its unit's p_max if `of_capacity`, is in the key's own measure."""

    factor: float = 1.0
    of_capacity: bool = False


def tokens(text: str) -> list[str]:
    """The words, numbers and signs of a header, in lower case."""
    text = text.lower()
    for pattern, plain in _RESPELT:
        text = re.sub(pattern, plain, text)
    return _TOKEN.findall(text)


def says_nothing(words: list[str]) -> bool:
    """Whether these words state no measure."""
    return set(words) <= {*_FILLER, "/"}


def is_measure(cell: str) -> bool:
    """Whether a cell holds only a unit of measure."""
    words = set(tokens(cell)) - _FILLER - {"2", "²", "/", "d", "s"}
    return bool(words) and words <= _WORDS.keys()


def symbols(words: list[str]) -> set[str]:
    """The symbols among these words."""
    return {_WORDS[word][0] for word in words if word in _WORDS}


def heat_family(words: list[str]) -> float | None:
    """The MMBtu in the usual large unit (MMBtu, GJ, Gcal, MWh) of the family that a measure counts heat in."""
    heats = [word for word in words if symbols([word]) == {"heat"}]
    return next((size for end, size in _HEAT_FAMILIES.items() for word in heats if word.endswith(end)), None)


def conversion(words: list[str], own: Measure) -> Conversion | None:
    """How to get from the measure that these words state to `own`, or None if there is no way."""
    if says_nothing(words):
        return Conversion()
    if (parsed := _parse(words)) is None:
        return None
    sizes, divisors = parsed
    if words[0] == "/" and own.spellings[0].startswith("$"):  # a cost `per MWh` is in some currency
        sizes.setdefault("$", 1.0)
    for spelling in own.spellings:
        powers = {part.lstrip("/"): -1 if part[0] == "/" else 1 for part in spelling.split() if part != "*"}
        if powers.keys() != sizes.keys() or (divisors and divisors != {x for x in powers if powers[x] < 0}):
            continue
        if "2" in powers:
            powers["mw"] *= 2
        factor = 1.0
        for symbol, size in sizes.items():
            factor *= size ** powers[symbol]
        return Conversion(factor, "*" in spelling.split())
    return None


def _parse(words: list[str]) -> tuple[dict[str, float], set[str]] | None:
    """Each symbol's size, and the symbols that follow a slash."""
    sizes: dict[str, float] = {}
    divisors: set[str] = set()
    divides, count = False, 1
    for word, following in zip(words, [*words[1:], ""]):
        if word == "/":
            divides = True
        elif word.isdecimal() and following.startswith("min") and 0 < len(word.lstrip("0")) < 4:  # as in MW/15 min
            count = int(word)
        elif word in _WORDS:
            symbol, size = _WORDS[word]
            if sizes.setdefault(symbol, size * count) != size * count:
                return None
            count = 1
            if divides and symbol != "$":  # a currency may be repeated after the rest, but never divides
                divisors.add(symbol)
        elif word not in _FILLER:
            return None
    return sizes, divisors
