"""Unit commitment on JAX. Importing the package loads no JAX and changes no setting."""

from importlib import import_module
from types import ModuleType

from jaxuc.api.solve import dispatch, solve
from jaxuc.errors import InputError, InputWarning
from jaxuc.formats.case import from_pypsa, read_case
from jaxuc.formats.case_writing import write_case
from jaxuc.formats.kazarlis import kazarlis
from jaxuc.formats.native.config import read_config, write_config
from jaxuc.formats.native.plan import read_plan, write_plan
from jaxuc.formats.native.solution import read_solution, write_solution
from jaxuc.formats.pypsa.results import to_pypsa
from jaxuc.formats.tables.loads import read_load
from jaxuc.model.aliases import CaseLike, CommitmentLike, ConfigLike, DemandLike, PathLike, RenewableMaxLike
from jaxuc.model.case import Case
from jaxuc.model.config import Config
from jaxuc.model.plan import Plan
from jaxuc.model.solution import Dispatch, Solution
from jaxuc.planning.run import commit
from jaxuc.report import figures, write_report
from jaxuc.runtime.cache import cache_compilations
from jaxuc.studies.results import Study, read_study
from jaxuc.studies.run import study
from jaxuc.studies.sampling import ForecastErrors

__version__ = "0.1.0"
__all__ = [
    "Case",
    "CaseLike",
    "CommitmentLike",
    "Config",
    "ConfigLike",
    "DemandLike",
    "Dispatch",
    "ForecastErrors",
    "InputError",
    "InputWarning",
    "PathLike",
    "Plan",
    "RenewableMaxLike",
    "Solution",
    "Study",
    "cache_compilations",
    "commit",
    "dispatch",
    "figures",
    "from_pypsa",
    "kazarlis",
    "read_case",
    "read_config",
    "read_load",
    "read_plan",
    "read_solution",
    "read_study",
    "solve",
    "study",
    "to_pypsa",
    "write_case",
    "write_config",
    "write_plan",
    "write_report",
    "write_solution",
]


def __getattr__(name: str) -> ModuleType:
    if name == "alhn":
        return import_module("jaxuc.alhn")
    raise AttributeError(f"module 'jaxuc' has no attribute {name!r}")
