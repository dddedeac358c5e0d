"""Bounds on what a file may hold. Each lies well above what a real study needs."""

MAX_TEXT_BYTES = 2**30
"""A text file, after decompression."""

MAX_ARRAY_BYTES = 2**35
"""All arrays of a .npz file, after decompression."""

MAX_DEPTH = 64
"""Lists and mappings inside one another."""

MAX_ALIASED_VALUES = 20_000_000
"""The values that a YAML file's aliases stand for."""

MAX_HOURS = 10_000_000
"""A duration, such as a minimum up time."""

MAX_MAGNITUDE = 1e30
"""A number in a case. Products of such numbers stay finite."""
