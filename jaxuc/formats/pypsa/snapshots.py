"""A network's snapshots, which must be hours."""

from jaxuc.errors import InputError, located
from jaxuc.formats.limits import check_size
from jaxuc.formats.tables.timeline import without_time
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.numerals import read_numbers
from jaxuc.formats.text.stamps import is_stamp

MANY_FUTURES = "jaxuc does not model investment periods or stochastic networks"


def count_hours(found: list[Column]) -> int:
    """The number of snapshots in their table's columns, once they are found to be hours."""
    if not found or not found[0].cells:
        raise InputError("there are none")
    if any(column.header == "period" for column in found):
        raise InputError(MANY_FUTURES)
    check_size(1, len(found[0].cells))
    weights = [column for column in found if column.header in ("objective", "generators", "weightings")]
    if weights and (weight := read_numbers(weights, ",")).size and (weight != 1).any():
        step = weight[weight != 1][0]
        raise InputError(
            f"jaxuc does not model {'sub-hourly' if step < 1 else 'weighted'} steps (a weighting is {step:g})"
        )
    labels = next((column for column in found if column.header in ("snapshot", "name")), found[0])
    if is_stamp(labels.cells[0]):
        with located("jaxuc does not model sub-hourly or uneven steps"):
            without_time([labels._replace(header="snapshot")])
    return len(labels.cells)
