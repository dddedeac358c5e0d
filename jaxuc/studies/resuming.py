"""Whether a stored study is the one asked for, though an earlier release may have begun it."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.native.config import read_config
from jaxuc.formats.pypsa.values import UNLIMITED
from jaxuc.model.case import Case
from jaxuc.model.config import Config
from jaxuc.model.resources import Penalties
from jaxuc.studies.chunks import Job
from jaxuc.studies.identity import inputs_digest

IDENTITY = ("scenarios", "seed", "errors", "config", "schedules", "inputs_sha256")
"""The keys of a manifest that decide a study's results."""

READING = 2
"""A manifest's `case_reading`. It rises when a file comes to give another Case. The first manifests lack the key."""

# The first reading took an infinite p_nom for so many times the peak load, and said so in a note.
_TIMES_PEAK = 10
_NOTED_SIZE = re.compile(r"the infinite p_nom of .* was read as (\d+(?:\.\d+)?(?:e\+\d+)?) MW")


def as_begun(case: Case, stored: Mapping[str, Any]) -> Case:
    """The case to resume with. Version 1 took UnitCommitment.jl's penalties for hard rules, and so its studies end."""
    is_ucjl = not case.fleet.shutdown_caps_reserve.any()
    if stored["format_version"] == 1 and is_ucjl and not case.overrides:
        return replace(case, penalties=Penalties.none(case.hours))
    return case


def check_resumable(
    job: Job, loads: Float[np.ndarray, "scenario hour"] | None, wanted: Mapping[str, Any], stored: Mapping[str, Any]
) -> None:
    """Refuse to add the results of the `wanted` manifest to those of the `stored` one, unless they belong together.

    The number of scenarios may differ, if given loads begin with the stored ones.
    """
    if stored.get("outages", False) != job.outages:
        raise InputError(f"holds a study {'without' if job.outages else 'with'} outages; choose another folder")
    if loads is None:
        wanted = {**wanted, "scenarios": stored["scenarios"]}
    elif len(loads) > stored["scenarios"]:
        loads = loads[: stored["scenarios"]]
        wanted = {**wanted, "scenarios": len(loads), "inputs_sha256": inputs_digest(job.case, job.commitment, loads)}
    changed = [key for key in IDENTITY if stored[key] != wanted[key]]
    if "config" in changed and _deciding(stored["config"]) == _deciding(job.config):
        changed.remove("config")
    if changed == ["inputs_sha256"] and "case_reading" not in stored:
        peak = (job.case.demand if loads is None else loads).max()
        for size in _sizes_of_unlimited(job.case, stored):
            if inputs_digest(_as_first_read(job.case, size), job.commitment, loads) != stored["inputs_sha256"]:
                continue
            was_capped = size < peak and (job.case.fleet.p_max == UNLIMITED).any()
            if was_capped or _later_rules_bind(job.case):
                raise InputError(
                    "an earlier jaxuc began this study, and its case is now read differently, so choose another "
                    "folder; the old results still open, with read_study if they are finished and else from chunks/"
                )
            return
    if changed:
        what = ", ".join(changed).replace("inputs_sha256", "case, loads or commitment")
        what = what.replace("scenarios", "number of scenarios")
        raise InputError(f"holds a study with a different {what}; choose another folder")


def _deciding(config: Config | Mapping[str, Any]) -> dict[str, Any] | None:
    """What decides results in a config, or None if it cannot be read.

    Keys added since it was stored take their defaults. So does the size of a device call, which a study that ran out
    of memory must be free to change.
    """
    try:
        return json.loads(json.dumps(asdict(read_config(config).changed("dispatch", scenarios_per_call="auto"))))
    except InputError:
        return None


def _sizes_of_unlimited(case: Case, stored: Mapping[str, Any]) -> Iterator[float]:
    """The MW that an infinite p_nom may have stood for. The note is rounded, but outlives a change of demand."""
    yield _TIMES_PEAK * max(case.demand.max(), 1)
    yield from (float(found[1]) for note in stored.get("notes", ()) if (found := _NOTED_SIZE.fullmatch(note)))
    yield UNLIMITED  # a unit that really is of this size


def _as_first_read(case: Case, unlimited: float) -> Case:
    """The case with unlimited units of this size, all units holding reserve, and no rule of UnitCommitment.jl's."""
    fleet = case.fleet
    sizes: dict[str, Any] = {
        name: np.where(getattr(fleet, name) == UNLIMITED, unlimited, getattr(fleet, name))
        for name in ("p_max", "kink_power", "startup_limit", "shutdown_limit")
    }
    # Only UnitCommitment.jl's units have `shutdown_caps_reserve` off. PyPSA's had `free_ends` from the first.
    free_ends, everyone = fleet.free_ends & fleet.shutdown_caps_reserve, np.ones((), bool)
    fleet = replace(fleet, **sizes, free_ends=free_ends, holds_reserve=everyone, shutdown_caps_reserve=everyone)
    return replace(case, fleet=fleet)


def _later_rules_bind(case: Case) -> bool:
    """Whether the rules that `_as_first_read` takes away can change a result."""
    fleet, is_ucjl = case.fleet, ~case.fleet.shutdown_caps_reserve
    offers_differ = (~fleet.holds_reserve & (fleet.span > 0)) | (is_ucjl & (fleet.shutdown_limit < fleet.p_max))
    has_reserve = case.reserve.any() or case.reserve_fraction > 0
    return bool((is_ucjl & fleet.ramped).any() or (has_reserve and offers_differ.any()))
