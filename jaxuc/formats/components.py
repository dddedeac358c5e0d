"""The keys of a case file: one table for each component.

A row drives reading, defaults, checks of the single value, a unit table's header, writing and the reference in the
docs. To add a key, add its row and the model's field of the same name, and run `scripts/key_reference.py`.
A rule that joins several keys belongs to the component's builder in `native/`.
"""

import math
from collections.abc import Mapping
from typing import Any

from jaxuc.formats import kinds
from jaxuc.formats.attributes import Attribute, Component, Derived
from jaxuc.formats.kinds import AMOUNT, CURVE, DURATION, ENTRIES, FLAG, HOURS, MW, NAME, PART_OF_CAPACITY, SIGNED
from jaxuc.model.case import RESERVE_RULES


def _hot_and_cold(unit: Mapping[str, Any]) -> list[tuple[int, float]]:
    """The two kinds of start of eq. (6), as `start_costs`."""
    cold_from = unit["min_down"] + unit["cold_hours"] + 1
    return [(unit["min_down"], unit["hot_start_cost"]), (cold_from, unit["cold_start_cost"])]


def highest_output(unit: Mapping[str, Any]) -> float:
    """The most MW from which a unit could stop: p_max, or an initial power above it."""
    return unit["initial_power"] if unit["initial_power"] > unit["p_max"] else unit["p_max"]


# A row is: key, kind, meaning, default, and then whatever else applies.
# fmt: off
CASE = Component(
    "case",
    Attribute("format_version", AMOUNT, "the version of the file's format", 1),
    Attribute("source", kinds.TEXT, "free text", "", nullable=True),
    Attribute("notes", kinds.TEXTS, "a list of texts, which results repeat", (), version=2),
    Attribute("demand", kinds.SERIES, "MW by hour"),
    Attribute("reserve", AMOUNT, "MW of spinning reserve", 0.0, by_step=True),
    Attribute("reserve_fraction", kinds.SHARE,
              "reserve as a share of demand, from 0 to 1. Only with `format_version: 2` may `reserve` be given too, "
              "and the two add up", 0.0),
    Attribute("reserve_rule", kinds.one_of(RESERVE_RULES),
              "what a unit holds. `headroom`: p_max less output. `ramp`: that, at most `ramp_up`. `deliverable`: what "
              "its ramp and its start-up and shut-down limits leave, as in PGLib-UC", "headroom", always_written=True),
    Attribute("units", ENTRIES, "a list of thermal units"),
    Attribute("renewables", ENTRIES, "a list of plants that are free, curtailable and hold no reserve", (),
              nullable=True),
)

UNIT = Component(
    "unit",
    Attribute("name", NAME, "unique among units and renewables",
              synonyms="unit unitname unitid generator generatorname gen id"),
    Attribute("p_min", AMOUNT, "least MW when on",
              measure=PART_OF_CAPACITY, synonyms="minp minpower minoutput minimumpower minimumoutput"),
    Attribute("p_max", AMOUNT, "most MW when on",
              measure=MW, synonyms="maxp maxpower maxoutput maximumpower maximumoutput capacity"),

    # Fuel
    Attribute("a", SIGNED, "cost per hour on, in the fuel cost a + bP + cP²", 0.0,
              measure=kinds.FUEL_PER_HOUR, synonyms="noloadcost"),
    Attribute("b", SIGNED, "cost per MWh", None, "required without `cost_curve`",
              measure=kinds.FUEL_PER_MWH, synonyms="marginalcost linearcost"),
    Attribute("c", AMOUNT, "cost per MW²h, 0 or more", 0.0,
              measure=kinds.FUEL_PER_MW2H, synonyms="quadraticcost"),
    Attribute("cost_curve", CURVE, "convex `[MW, cost]` points from p_min to p_max; one point is a fixed output", None,
              excludes=("a", "b", "c")),

    # Starts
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

    # Before hour 1
    Attribute("initial_status", kinds.STATUS, "hours on (+) or off (−) before hour 1; never 0",
              measure=HOURS, synonyms="initialstate"),
    Attribute("initial_power", AMOUNT, "MW before hour 1; 0 or absent when off", math.nan, "hour 1 has no ramp limit",
              nullable=True, measure=PART_OF_CAPACITY),

    # Status
    Attribute("min_up", DURATION, "least whole hours on; 0 means 1", 1,
              measure=HOURS, synonyms="minuptime minimumuptime"),
    Attribute("min_down", DURATION, "least whole hours off; 0 means 1", 1,
              measure=HOURS, synonyms="mindowntime minimumdowntime"),
    Attribute("must_run", FLAG, "on in every hour", False),
    Attribute("held_on", FLAG, "if on before hour 1, it may not stop in that hour", False, version=2),

    # Output from one hour to the next
    Attribute("ramp_up", AMOUNT, "most MW/h by which output above p_min rises", math.inf, "no limit",
              nullable=True, measure=kinds.MW_PER_HOUR, synonyms="rampuplimit rampuprate"),
    Attribute("ramp_down", AMOUNT, "most MW/h by which it falls", math.inf, "no limit",
              nullable=True, measure=kinds.MW_PER_HOUR, synonyms="rampdownlimit rampdownrate"),
    Attribute("startup_limit", AMOUNT, "most MW in a run's first hour; at least p_min",
              Derived(lambda unit: unit["p_max"]), "`p_max`", nullable=True, measure=PART_OF_CAPACITY),
    Attribute("shutdown_limit", AMOUNT, "most MW in a run's last hour; at least p_min",
              Derived(highest_output), "`p_max`, or a higher `initial_power`", nullable=True, measure=PART_OF_CAPACITY),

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
    Attribute("name", NAME, "unique among units and renewables"),
    Attribute("p_min", AMOUNT, "MW that must be taken", 0.0, by_step=True),
    Attribute("p_max", AMOUNT, "MW available", by_step=True),
)
# fmt: on

LISTED = {"units": UNIT, "renewables": RENEWABLE}
"""The case's keys that list entries, with the component of each."""
