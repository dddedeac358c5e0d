"""A file for each preset. Each has `run(case, scenarios, config, deadline)`, which returns a verified batch."""

from collections.abc import Callable
from functools import partial
from importlib import import_module

from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.solution import Solution
from jaxuc.runtime.deadline import Deadline

Preset = Callable[[Case, Scenarios, Config, Deadline], Solution]

_BY_METHOD = {"guided": "guided", "priced": "refined", "milp": "exact"}


def preset_for(config: Config, intact: Case | None = None) -> Preset:
    """The `run` that these settings ask for. It is imported only now, since it brings JAX and perhaps HiGHS."""
    settings = config.commitment
    merit_order = "fast" if settings.repairs else "paper"
    run = import_module(f"jaxuc.presets.{_BY_METHOD.get(settings.method, merit_order)}").run
    return partial(run, intact=intact) if settings.method == "guided" else run
