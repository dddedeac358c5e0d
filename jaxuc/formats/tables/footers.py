"""The lines under a load table: totals, notes and end marks. A row that may be damaged data is never one."""

import re
from collections.abc import Sequence

from jaxuc.formats.tables.row_kinds import EDGE_ROWS, TELLING_CELLS, VALUES, Kind, kind_at, kinds_of, value_places
from jaxuc.formats.tables.table import Row
from jaxuc.formats.text.numerals import is_number
from jaxuc.formats.text.stamps import has_clock

_SUMMARY = re.compile(
    r"\b((sub)?totals?|totale|sum|summe|somme|suma|gesamt|average|avg|mean|median|mittel(wert)?|moyenne|promedio"
    r"|(max|min)(imum)?|peak|count|std|st\.? ?dev|summary)\b",
    re.IGNORECASE,
)
_AMOUNT = re.compile(r"[,;:=\t|] *(?!(19|20)\d\d$)\d[\d.,]*( ?[a-zA-Z]?Wh?)?($|,)")
_NOTE = re.compile(
    r"\W*(((data )?sources?|(foot)?notes?|remarks?|quelle|fuente|copyright|disclaimer|generated|created|exported"
    r"|downloaded|printed|(last )?updated|https?|www)\b|units?:)|©|\(c\)|(\*+|†|\(?\d\)|\[\d\]) ?[^\W\d]{2}",
    re.IGNORECASE,
)
_END_MARK = re.compile(
    r"\W*(eof|end|end of \w.*|.*\bend of (report|file|data)\b.*|\d+ (rows?|lines?|records?)\b.*|page \d.*)\W*"
    r"|[-=*_]{4,}|[*=`]{3}",
    re.IGNORECASE,
)
_WORD = re.compile(r"\b(?!mon|tue|wed|thu|fri|sat|sun|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[^\W\d_]{2,}")
_MODEL_ROWS = 10  # the fullest of the first so many rows shows what data looks like
_SENTENCE_WORDS = 5  # in a lone column, fewer may stand for a value, as "no data yet" does


def is_summary(cells: Sequence[str]) -> bool:
    """Whether a row gives a total, a mean or the like, as `Peak (GW): 1.2` does and `Total load (GW), 2026` not."""
    text = ",".join(cells[:TELLING_CELLS])
    return bool((word := _SUMMARY.search(text)) and _AMOUNT.search(text, word.end()))


def footer_length(body: Sequence[Row], names_scenarios: bool) -> int:
    """How many of the last rows are a footer. It opens with a sure sign of one, and holds nothing like data.

    If the table `names_scenarios`, a row of numbers may rightly be called "max" or "mean".
    """
    model = max((value_places(row.cells) for row in body[:_MODEL_ROWS] if not _is_marked(row)), key=len, default={})
    model = model or value_places(body[0].cells)
    tail = body[-EDGE_ROWS:]
    length = 0
    for index in range(len(tail) - 1, 0, -1):
        row, above = tail[index], tail[:index]
        if _is_labelled(row.cells, model, above, names_scenarios):
            length = len(tail) - index
        elif _opens_like_data(row.cells, model):
            break
        elif _is_prose(row, model, above):
            length = len(tail) - index
    return length


def _is_label(cell: str) -> bool:
    return bool(_SUMMARY.search(cell) or _NOTE.match(cell) or _END_MARK.fullmatch(cell))


def _is_marked(row: Row) -> bool:
    return _is_label(next(filter(None, row.cells)))


def _is_labelled(cells: list[str], model: dict[int, Kind], above: Sequence[Row], names_scenarios: bool) -> bool:
    """Whether a word such as Total or Source stands in place of the row's time, or before its numbers."""
    place = next((at for at, cell in enumerate(cells[:TELLING_CELLS]) if _is_label(cell)), None)
    if place is None or any(map(has_clock, cells[:place])):
        return False
    if model.get(place) is Kind.TIME:
        return True
    if any(map(is_number, cells[:place])):
        return False
    if place in model:  # after a date, it stands for the hour only if a value follows
        return Kind.TIME not in kinds_of(cells[:place]) or any(map(is_number, cells[place + 1 :]))
    if any(row.cells[place : place + 1] == [cells[place]] for row in above):  # a zone may be called Total
        return False
    is_whole = all(kind_at(cells, at) is kind for at, kind in model.items())
    return not is_whole or not (names_scenarios or Kind.TIME in model.values())


def _opens_like_data(cells: list[str], model: dict[int, Kind]) -> bool:
    return any(kind_at(cells, place) in VALUES for place in list(model)[:1])


def _is_prose(row: Row, model: dict[int, Kind], above: Sequence[Row]) -> bool:
    """Whether a row is words, and not what is left of a row that was cut short."""
    if any(kind_at(row.cells, place) is kind for place, kind in model.items()):
        return False
    if row.cells[0] and any(x.cells[0].startswith(row.cells[0]) for x in above):
        return False
    text = " ".join(row.cells[:TELLING_CELLS]).lower()
    stands_apart = len(above) > 1 and row.line - above[-1].line > above[-1].line - above[-2].line
    is_lone = len(model) == 1 and len(above[0].cells) == 1
    opens_with_word = bool(re.match(r"\W*[^\W\d]", text))
    return opens_with_word and len(_WORD.findall(text)) >= (_SENTENCE_WORDS if is_lone and not stands_apart else 2)
