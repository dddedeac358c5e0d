"""Telling a user who begins a long study that another preset would serve it better."""

from jaxuc.studies.chunks import Job

# From so many scenarios a study is long. A search takes about a second on each, and HiGHS many.
_MANY = {"emo": 200, "priced": 50, "milp": 10}


def advice(job: Job, scenarios: int) -> str | None:
    """One line for a study that has solved nothing yet, or None if its preset suits it."""
    settings = job.config.commitment
    if job.commitment is not None or settings.method not in _MANY or scenarios < _MANY[settings.method]:
        return None
    if job.outages:
        gain = "is many times faster, and is the one meant for adequacy"
        return None if settings.method == "emo" else _line(scenarios, "fast", gain)
    if settings.method != "emo":
        gain = "is many times faster, at nearly the same cost and with a bound"
    elif settings.repairs and (job.case.joins_hours or job.case.renewables.names):  # the merit order sees none
        gain = "gives a bound, and on a fleet with ramps, stores or renewables can be far cheaper"
    else:
        return None
    return _line(scenarios, "guided", gain)


def _line(scenarios: int, preset: str, gain: str) -> str:
    return f"for {scenarios:,} scenarios the {preset} preset {gain}; to use it, start again in a new folder"
