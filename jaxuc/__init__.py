"""Unit commitment on JAX. Importing the package loads no JAX and changes no setting."""

from jaxuc.model.case import Case
from jaxuc.model.config import Config
from jaxuc.model.errors import InputError, InputWarning
from jaxuc.model.solution import Dispatch, Solution

__version__ = "0.1.0"
__all__ = ["Case", "Config", "Dispatch", "InputError", "InputWarning", "Solution"]
