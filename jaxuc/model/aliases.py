"""What the public functions take. T counts hours, N units, R renewable plants and S scenarios."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from jaxuc.model.arrays import Matrix, Vector
from jaxuc.model.case import Case
from jaxuc.model.config import Config
from jaxuc.model.foreign import DataFrame, Network, Series

PathLike: TypeAlias = str | os.PathLike[str]
"""A file or a folder."""

CaseLike: TypeAlias = Case | PathLike | Mapping[str, Any] | DataFrame | Network
"""A case, a built-in name, a file or folder, a mapping in the file format, a table of units or a PyPSA network."""

ConfigLike: TypeAlias = Config | PathLike | Mapping[str, Any]
"""A config, a preset's name, a YAML file or a mapping of its sections."""

DemandLike: TypeAlias = Vector | Matrix | PathLike | DataFrame | Series
"""MW as (T,) or (S, T), or else a load file or a DataFrame, which have a row per hour and a column per scenario."""

CommitmentLike: TypeAlias = Matrix | Sequence[Matrix]
"""Booleans, or 0 and 1, as (T, N) or (S, T, N)."""

RenewableMaxLike: TypeAlias = Matrix | Sequence[Matrix]
"""MW as (T, R) or (S, T, R)."""
