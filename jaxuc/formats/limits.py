"""Bounds on what a file may hold. Each lies well above what a real study needs."""

from jaxuc.errors import InputError

MAX_UNITS = 100_000
"""Units and renewables together."""

MAX_HORIZON = 200_000
"""The hours of a case."""

MAX_UNIT_HOURS = 100_000_000
"""The product of those two."""

MAX_BUSES, MAX_BRANCHES = 30_000, 50_000
"""A grid's buses, and its lines and links together."""

MAX_POINTS = 2_000
"""The points of one cost curve, or one unit's start categories."""

MAX_UNIT_POINTS = 2_000_000
"""The units times the longest such list, to which every unit's is padded."""

MAX_TEXT_BYTES = 2**29
"""A text file or a workbook, after decompression."""

MAX_VALUES = 40_000_000
"""The values in a text file, or the cells in a sheet."""

MAX_COLUMNS = 1_000_000
"""The cells in one row of a table."""

MAX_ARRAY_BYTES = 2**31
"""What decompression may add to a .npz file, and the values in a Parquet file of loads."""

SHEET_ROWS, SHEET_COLUMNS = 2**20, 2**14
"""The size of a sheet, which Excel sets."""

MAX_DEPTH = 64
"""Lists and mappings inside one another."""

MAX_ALIASED_VALUES = 20_000_000
"""The values that a YAML file's aliases stand for."""

MAX_HOURS = 10_000_000
"""A duration, such as a minimum up time."""

MAX_MAGNITUDE = 1e30
"""A number in a case. Products of such numbers stay finite."""


def check_count(count: int, most: int, what: str) -> None:
    """Refuse more than `most` of something."""
    if count > most:
        raise InputError(f"{count:,} {what}, but the limit is {most:,}")


def check_size(units: int, hours: int) -> None:
    """Refuse a case that is too large, before its arrays are made."""
    check_count(units, MAX_UNITS, "units")
    check_count(hours, MAX_HORIZON, "hours")
    check_count(units * hours, MAX_UNIT_HOURS, f"unit-hours ({units:,} units x {hours:,} hours)")


def check_grid_size(buses: int, branches: int, steps: int = 1) -> None:
    """Likewise for a grid."""
    check_count(buses, MAX_BUSES, "buses")
    check_count(branches, MAX_BRANCHES, "lines and links")
    check_count((buses + branches) * steps, MAX_UNIT_HOURS, "steps of buses, lines and links")
