"""The keys of a case file: one table for each component.

A row drives reading, defaults, checks of the single value, a unit table's header, writing and the reference in the
docs. To add a key, add its row and the model's field of the same name, and run `scripts/key_reference.py`.
A rule that joins several keys belongs to the component's builder in `native/`.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxuc.formats import kinds
from jaxuc.formats.attributes import Attribute, Component, Derived
from jaxuc.formats.kinds import AMOUNT, CURVE, DURATION, ENTRIES, FLAG, HOURS, MW, NAME, PART_OF_CAPACITY, SIGNED
from jaxuc.model.case import RESERVE_RULES

_MOMENT = 0.001  # hours: less than any step, so that a lag which is this much longer rounds up to one step more


def _hot_and_cold(unit: Mapping[str, Any]) -> list[tuple[float, float]]:
    """The two kinds of start of eq. (6), as `start_costs`."""
    hot_until = unit["min_down"] + unit["cold_hours"]
    cold_from = hot_until + (1 if unit["horizon"].step_hours == 1 and not hot_until % 1 else _MOMENT)
    return [(unit["min_down"], unit["hot_start_cost"]), (cold_from, unit["cold_start_cost"])]


def highest_output(unit: Mapping[str, Any]) -> float:
    """The most MW from which a unit could stop: p_max, or an initial power above it."""
    return float(np.fmax(_greatest_limit(unit), unit["initial_power"]))


def _greatest_limit(unit: Mapping[str, Any]) -> float:
    p_min, p_max = unit["p_min"], unit["p_max"]
    return p_max if isinstance(p_min, float) and isinstance(p_max, float) else max(np.max(p_max), np.min(p_min))


_ONE_STEP = Derived(lambda unit: unit["horizon"].step_hours)


_UNIQUE = "unique among all the resources"

_AT_BUS = Attribute("bus", NAME, "the name of its bus", None, "required with `buses`", version=2)

# A row is: key, kind, meaning, default, and then whatever else applies.
# fmt: off
CASE = Component(
    "case",
    Attribute("format_version", AMOUNT, "the version of the file's format", 1),
    Attribute("source", kinds.TEXT, "free text", "", nullable=True),
    Attribute("notes", kinds.TEXTS, "a list of texts, which results repeat", (), version=2),
    Attribute("demand", kinds.SERIES, "MW by step. Beside `buses`, it scales each by its share of the step", None,
              "required without `buses`"),
    Attribute("step_minutes", kinds.STEP, "the length of every step, from 5 to 1,440", 60, version=2),
    Attribute("reserve", AMOUNT, "MW of spinning reserve", 0.0, by_step=True),
    Attribute("reserve_fraction", kinds.SHARE,
              "reserve as a share of demand, from 0 to 1. Only with `format_version: 2` may `reserve` be given too, "
              "and the two add up", 0.0),
    Attribute("reserve_rule", kinds.one_of(RESERVE_RULES),
              "what a unit holds. `headroom`: p_max less output. `ramp`: that, at most `ramp_up`. `deliverable`: what "
              "its ramp and its start-up and shut-down limits leave, as in PGLib-UC", "headroom", always_written=True),
    Attribute("units", ENTRIES, "a list of thermal units"),
    Attribute("renewables", ENTRIES, "a list of plants that are curtailable and hold no reserve", (), nullable=True),
    Attribute("flexible_loads", ENTRIES, "a list of loads that are served only where that pays", (),
              nullable=True, version=2),
    Attribute("storage", ENTRIES, "a list of stores", (), nullable=True, version=2),
    Attribute("buses", ENTRIES, "a list of buses. Every resource then has a `bus`", (), nullable=True, version=2),
    Attribute("lines", ENTRIES, "a list of lines and transformers", (), nullable=True, version=2),
    Attribute("links", ENTRIES, "a list of flows that are chosen, such as DC lines", (), nullable=True, version=2),
    Attribute("contingencies", kinds.LINES,
              "the names of the lines whose loss, one at a time, the schedule must survive; or `all`, for every line "
              "whose loss splits nothing", (), nullable=True, version=2),
    Attribute("penalties", kinds.ENTRY, "the prices of shortages", {}, "every rule is hard", nullable=True, version=2),
    Attribute("cost_weight", kinds.POSITIVE, "how many times a step's running costs and penalties count", 1.0,
              by_step=True, version=2),
    Attribute("storage_weight", kinds.POSITIVE, "how many times its length a step lasts, for the stores' levels", 1.0,
              by_step=True, version=2),
)

FAILURE_KEYS = ("outage_rate", "repair_hours")
"""A unit's keys on forced outages. Other tools have none, so their files may carry these under the same names."""

UNIT = Component(
    "unit",
    Attribute("name", NAME, _UNIQUE,
              synonyms="unit unitname unitid generator generatorname gen id"),
    _AT_BUS,
    Attribute("p_min", SIGNED, "least MW when on; negative for a unit that can consume", may_vary=True,
              measure=PART_OF_CAPACITY, synonyms="minp minpower minoutput minimumpower minimumoutput"),
    Attribute("p_max", SIGNED, "most MW when on. In a step where it is below `p_min`, the unit is off", may_vary=True,
              measure=MW, synonyms="maxp maxpower maxoutput maximumpower maximumoutput capacity"),

    # Fuel
    Attribute("a", SIGNED, "cost per hour on, in the fuel cost a + bP + cP²", 0.0, may_vary=True,
              measure=kinds.FUEL_PER_HOUR, synonyms="noloadcost"),
    Attribute("b", SIGNED, "cost per MWh", None, "required without `cost_curve`", may_vary=True,
              measure=kinds.FUEL_PER_MWH, synonyms="marginalcost linearcost"),
    Attribute("c", AMOUNT, "cost per MW²h, 0 or more", 0.0, may_vary=True,
              measure=kinds.FUEL_PER_MW2H, synonyms="quadraticcost"),
    Attribute("cost_curve", CURVE,
              "convex `[MW, cost]` points from p_min to p_max, or a list of such curves by step; one point is a fixed "
              "output", None, excludes=("a", "b", "c")),

    # Status
    Attribute("min_up", DURATION, "least hours on, rounded up to whole steps", _ONE_STEP, "one step",
              measure=HOURS, synonyms="minuptime minimumuptime"),
    Attribute("min_down", DURATION, "least hours off, likewise", _ONE_STEP, "one step",
              measure=HOURS, synonyms="mindowntime minimumdowntime"),
    Attribute("must_run", FLAG, "on in every step, unless `p_max` or `fixed_status` keeps it off", False),
    Attribute("fixed_status", FLAG, "true for on, false for off, or null to leave it free", math.nan, "free",
              may_vary=True, nullable=True, version=2),
    Attribute("held_on", FLAG, "if on before hour 1, it may not stop in that hour", False, version=2),

    # Starts and stops
    Attribute("hot_start_cost", AMOUNT, "cost of a start that is not cold", 0.0,
              measure=kinds.PER_START, synonyms="startcost startupcost hotstartupcost"),
    Attribute("cold_start_cost", AMOUNT, "cost of a cold start",
              Derived(lambda unit: unit["hot_start_cost"]), "`hot_start_cost`",
              measure=kinds.PER_START, synonyms="coldstartupcost"),
    Attribute("cold_hours", DURATION, "a start is cold after more than `min_down + cold_hours` hours off", 0,
              measure=HOURS, synonyms="coldstarthours coldstarthrs"),
    Attribute("start_costs", kinds.STARTS, "`[hours off from which it applies, cost]` pairs, hours increasing",
              Derived(_hot_and_cold), "the hot and the cold start",
              excludes=("hot_start_cost", "cold_start_cost", "cold_hours")),
    Attribute("stop_cost", AMOUNT, "cost of a stop", 0.0,
              version=2, measure=kinds.PER_START, synonyms="shutdowncost"),

    # Before hour 1
    Attribute("initial_status", kinds.STATUS, "hours on (+) or off (−) before hour 1; never 0",
              measure=HOURS, synonyms="initialstate"),
    Attribute("initial_power", SIGNED, "MW before hour 1; 0 or absent when off", math.nan, "hour 1 has no ramp limit",
              nullable=True, measure=PART_OF_CAPACITY),

    # Output from one hour to the next
    Attribute("ramp_up", AMOUNT, "most MW/h by which output above p_min rises", math.inf, "no limit",
              nullable=True, measure=kinds.MW_PER_HOUR, synonyms="rampuplimit rampuprate"),
    Attribute("ramp_down", AMOUNT, "most MW/h by which it falls", math.inf, "no limit",
              nullable=True, measure=kinds.MW_PER_HOUR, synonyms="rampdownlimit rampdownrate"),
    Attribute("startup_limit", SIGNED, "most MW in a run's first hour; at least p_min",
              Derived(_greatest_limit), "`p_max`", nullable=True, measure=PART_OF_CAPACITY),
    Attribute("shutdown_limit", SIGNED, "most MW in a run's last hour; at least p_min",
              Derived(highest_output), "`p_max`, or a higher `initial_power`", nullable=True, measure=PART_OF_CAPACITY),

    # Forced outages, which only a study samples
    Attribute("outage_rate", kinds.OUTAGE_RATE,
              "long-run share of time on forced outage, from 0 to below 1. Only `study --outages` uses it", 0.0,
              nullable=True, version=2, measure=kinds.FRACTION),
    Attribute("repair_hours", kinds.REPAIR_TIME, "mean length of a forced outage, above 0; likewise", math.nan,
              "unknown", nullable=True, version=2, measure=HOURS),

    # Rules on which tools differ
    Attribute("free_ends", FLAG, "ramps bind only between two hours that are both on", False, version=2),
    Attribute("holds_reserve", FLAG, "whether it counts towards the reserve", True, version=2),
    Attribute("shutdown_caps_reserve", FLAG,
              "under `deliverable`, `shutdown_limit` caps output plus reserve; if false, output alone", True,
              version=2),
    Attribute("first_floor", AMOUNT, "with `free_ends`, least MW above p_min in a run's first hour", 0.0,
              version=2, measure=PART_OF_CAPACITY),
    Attribute("last_floor", AMOUNT, "with `free_ends`, least MW above p_min in a run's last hour", 0.0,
              version=2, measure=PART_OF_CAPACITY),
)

RENEWABLE = Component(
    "renewable",
    Attribute("name", NAME, _UNIQUE),
    _AT_BUS,
    Attribute("p_min", AMOUNT, "MW that must be taken", 0.0, by_step=True,
              measure=PART_OF_CAPACITY, synonyms="musttake minoutput"),
    Attribute("p_max", AMOUNT, "MW available", by_step=True,
              measure=MW, synonyms="capacity installedcapacity pnom maxoutput"),
    Attribute("cost", SIGNED, "cost per MWh; a negative bid prices curtailment", 0.0, by_step=True, version=2,
              measure=kinds.PER_MWH, synonyms="b marginalcost variablecost vom bid offer price"),
)

FLEXIBLE_LOAD = Component(
    "flexible load",
    Attribute("name", NAME, _UNIQUE, version=2),
    _AT_BUS,
    Attribute("p_max", AMOUNT, "most MW served", by_step=True, version=2,
              measure=MW, synonyms="capacity demand load maxdemand maxload power size"),
    Attribute("value", SIGNED, "what each MWh served earns", by_step=True, version=2,
              measure=kinds.PER_MWH, synonyms="price bid revenue willingnesstopay"),
)

STORE = Component(
    "store",
    *(row._replace(version=2) for row in (
        Attribute("name", NAME, _UNIQUE),
        _AT_BUS,

        # Rates, in MW at the bus
        Attribute("charge_max", AMOUNT, "most MW taken", by_step=True,
                  measure=MW, synonyms="charge maxcharge chargepower chargerate maxchargerate chargecapacity pumpload"),
        Attribute("discharge_max", AMOUNT, "most MW given", by_step=True,
                  measure=MW, synonyms="discharge maxdischarge dischargepower dischargerate maxdischargerate"),
        Attribute("charge_min", AMOUNT, "least MW while it charges", 0.0, by_step=True,
                  measure=MW, synonyms="mincharge minchargerate"),
        Attribute("discharge_min", AMOUNT, "least MW while it discharges", 0.0, by_step=True,
                  measure=MW, synonyms="mindischarge mindischargerate"),
        Attribute("fixed_charge", AMOUNT, "MW that it must take", math.nan, "free", by_step=True, nullable=True,
                  measure=MW),
        Attribute("fixed_discharge", AMOUNT, "MW that it must give", math.nan, "free", by_step=True, nullable=True,
                  measure=MW),
        Attribute("simultaneous", FLAG, "whether it may charge and discharge in one step", False),

        # The level, in MWh at the end of a step
        Attribute("energy_max", SIGNED, "highest level, in MWh", by_step=True,
                  measure=kinds.MWH, synonyms="energy maxenergy energycapacity emax enom maxlevel maxvolume"),
        Attribute("energy_min", SIGNED, "lowest level", 0.0, by_step=True,
                  measure=kinds.LEVEL, synonyms="minenergy emin minlevel minvolume minsoc socmin"),
        Attribute("initial_energy", SIGNED, "the level before step 1", math.nan, "empty", nullable=True,
                  measure=kinds.LEVEL, synonyms="initiallevel initialvolume initialsoc stateofchargeinitial"),
        Attribute("starts_outside", FLAG, "lets `initial_energy` lie outside the level's limits", False),
        Attribute("cyclic", FLAG, "it begins at the level at which it ends, which the solver chooses", False),
        Attribute("final_energy_min", SIGNED, "lowest last level", -math.inf, "no limit", nullable=True,
                  measure=kinds.LEVEL, synonyms="minfinalenergy minfinallevel minfinalsoc"),
        Attribute("final_energy_max", SIGNED, "highest last level", math.inf, "no limit", nullable=True,
                  measure=kinds.LEVEL, synonyms="maxfinalenergy maxfinallevel maxfinalsoc"),

        # Gains and losses
        Attribute("charge_efficiency", kinds.EFFICIENCY, "MWh stored for each taken", 1.0, by_step=True,
                  measure=kinds.FRACTION, synonyms="chargingefficiency chargeeff efficiencystore etacharge"),
        Attribute("discharge_efficiency", kinds.EFFICIENCY, "MWh given for each drawn", 1.0, by_step=True,
                  measure=kinds.FRACTION, synonyms="dischargingefficiency dischargeeff efficiencydispatch"),
        Attribute("standing_loss", kinds.SHARE, "share of the level that is lost in an hour", 0.0, by_step=True,
                  measure=kinds.LOSS, synonyms="selfdischarge lossfactor"),
        Attribute("inflow", SIGNED, "MW that flow into the level, and may be spilled; if negative, a withdrawal", 0.0,
                  by_step=True,
                  measure=MW, synonyms="inflows naturalinflow"),

        # Costs
        Attribute("charge_cost", SIGNED, "cost per MWh taken", 0.0, by_step=True,
                  measure=kinds.PER_MWH, synonyms="chargingcost"),
        Attribute("discharge_cost", SIGNED, "cost per MWh given", 0.0, by_step=True,
                  measure=kinds.PER_MWH, synonyms="dischargingcost marginalcost variablecost vom"),
        Attribute("spill_cost", SIGNED, "cost per MWh spilled", 0.0, by_step=True,
                  measure=kinds.PER_MWH),
        Attribute("holding_cost", SIGNED, "cost per MWh of level and hour", 0.0, by_step=True,
                  measure=kinds.PER_MWH, synonyms="marginalcoststorage"),
    )),
)

# Of several columns for one key of the grid, a table's reader takes that whose header comes first here.
BUS = Component(
    "bus",
    Attribute("name", NAME, "unique among the buses", version=2,
              synonyms="bus busid busi busno busnum busnumber number node nodeid busname nodename"),
    Attribute("demand", SIGNED, "MW taken; negative for a fixed injection", 0.0, may_vary=True, version=2,
              measure=MW, synonyms="load mwload pd pload peakload peakdemand mwdemand"),
    Attribute("x", SIGNED, "longitude, or any position for the map", math.nan, "none", nullable=True, version=2,
              synonyms="longitude lon lng long"),
    Attribute("y", SIGNED, "latitude, likewise", math.nan, "none", nullable=True, version=2, synonyms="latitude lat"),
)

_ENDS = (
    Attribute("name", NAME, "unique among the lines and links", version=2,
              synonyms="line linename lineid lineno branch branchname branchid branchno link linkname linkid"),
    Attribute("from", NAME, "the bus that a positive flow leaves", version=2,
              synonyms="frombus frombusid frombusno frombusnumber fbus busfrom fromnode nodefrom source sourcebus "
                       "bus0"),
    Attribute("to", NAME, "the bus that it reaches", version=2,
              synonyms="tobus tobusid tobusno tobusnumber tbus busto tonode nodeto target targetbus bus1"),
)

LINE = Component(
    "line",
    *_ENDS,
    Attribute("reactance", kinds.REACTANCE, "in any measure, the same for every line; it may be negative", version=2,
              synonyms="x brx seriesreactance"),
    Attribute("offset", SIGNED, "MW that flow with no angle across it, as a phase shifter drives", 0.0, version=2,
              measure=MW),
    Attribute("limit", kinds.LIMIT, "most MW either way", math.inf, "no limit", may_vary=True, nullable=True, version=2,
              measure=MW, synonyms="normalflowlimit normallimit normalrating contrating continuousrating ratea rating "
                                   "ratinga flowlimit thermallimit capacity maxflow fmax pmax snom mwlimit mwrating"),
    Attribute("emergency_limit", kinds.LIMIT, f"most MW after a contingency; `{kinds.NO_LIMIT}` for no limit",
              Derived(lambda line: line["limit"]), "`limit`", may_vary=True, version=2,
              measure=MW, synonyms="emergencyflowlimit emergencyrating emergency lterating lte ratec ratingc rateb "
                                   "ratingb sterating ste"),
    Attribute("penalty", AMOUNT, "cost per MWh of its worst overload in a step", math.inf, "hard",
              may_vary=True, nullable=True, version=2,
              measure=kinds.PER_MWH, synonyms="flowlimitpenalty overloadpenalty overloadcost"),
)

LINK = Component(
    "link",
    *_ENDS,
    Attribute("p_max", SIGNED, "most MW that leave `from`", by_step=True, version=2,
              measure=MW, synonyms="max maxflow capacity rating limit pnom ntc mwload"),
    Attribute("p_min", SIGNED, "least; negative if it may flow back", 0.0, by_step=True, version=2,
              measure=MW, synonyms="min minflow"),
    Attribute("efficiency", kinds.POSITIVE, "MW that reach `to` for each that leaves `from`, either way", 1.0,
              version=2, measure=kinds.FRACTION),
    Attribute("cost", SIGNED, "cost per MWh that leaves `from`", 0.0, by_step=True, version=2,
              measure=kinds.PER_MWH, synonyms="marginalcost hurdlerate wheelingcharge"),
)

PENALTIES = Component(
    "penalties",
    *(Attribute(key, AMOUNT, meaning, math.inf, "hard", by_step=True, nullable=True, version=2) for key, meaning in (
        ("unserved", "cost per MWh of demand that is not served"),
        ("surplus", "cost per MWh given beyond what is taken"),
        ("reserve", "cost per MW of missing reserve and hour"),
    )),
)
# fmt: on

LISTED = {"units": UNIT, "renewables": RENEWABLE, "flexible_loads": FLEXIBLE_LOAD, "storage": STORE}
"""The case's keys that list entries, with the component of each."""

OF_GRID = {"buses": BUS, "lines": LINE, "links": LINK}
"""Likewise for the grid."""
