"""What a column of a table of units may stand for, and the headers under which it is published.

A header is spelt in lower case with its words run together. The case format's own keys come from `components.py`.
"""

import re
from typing import NamedTuple

from jaxuc.formats import kinds
from jaxuc.formats.attributes import Measure
from jaxuc.formats.components import UNIT


class Key(NamedTuple):
    """How a key's cells are read. A `numbered` key may come once for each point of a curve, as in `output_2`."""

    cell: str
    measure: Measure | None
    headers: str
    numbered: bool = False


_HEAT_RATE = Measure("heat per energy, such as Btu/kWh, MMBtu/MWh or GJ/MWh", ("heat /mw", "heat /mw /h"))
_START_HEAT = Measure("heat per start, such as MMBtu or GJ", ("heat", "heat /mw *"))
_FUEL_PRICE = Measure("currency per MMBtu, GJ or MWh of fuel", ("$ /heat", "$ /mw"))


def _number(measure: Measure, headers: str = "", numbered: bool = False) -> Key:
    return Key("number", measure, headers, numbered)


def _start_heat(warmth: str) -> Key:
    forms = ("startheat{}", "startfuel{}", "startupfuel{}", "{}startfuel", "{}startupfuel", "{}startupheat")
    return _number(_START_HEAT, " ".join(form.format(warmth) for form in forms))


# fmt: off
_MORE_HEADERS = {
    "name": "genuid uid genname genid generatorid unitno unitnumber plant plantname resource resourcename duid "
            "station stationname powerplant",
    "p_min": "pgmin pminimum mincapacity minimumcapacity mincap minload minimumload mingen mingeneration "
             "minimumgeneration minstablelevel minimumstablelevel minstablegeneration minstableload msl ecomin "
             "economicmin lsl poweroutputminimum partloadmin min minimum",
    "p_max": "pgmax pmaximum pnom maxcapacity maximumcapacity maxcap maxgen maxgeneration maximumgeneration "
             "nameplate nameplatecapacity installedcapacity netcapacity ratedpower ratedcapacity powercapacity "
             "summercapacity netsummercapacity wintercapacity existingcap "
             "ecomax economicmax hsl poweroutputmaximum max maximum",
    "a": "alpha ai costa noload standbycost constantcost c0 a0",
    "b": "beta bi costb incrementalcost energycost srmc c1 a1",
    "c": "gamma ci costc marginalcostquadratic c2 a2",
    "hot_start_cost": "hotcost hotstart hsc hc hcost suc sucost startcosthot startupcosthot startupcosts",
    "cold_start_cost": "coldcost csc cc ccost startcostcold startupcostcold",
    "stop_cost": "stopcosts shutdowncosts nonfuelshutdowncost nonfuelstopcost sdc sdcost",
    "fixed_status": "commitmentstatus fixedcommitment",
    "cold_hours": "coldhrs coldhr csh chour tcold coldtime coldstarttime cst",
    "initial_status": "inistate inistatus initstate initstatus inist initialhours initialcondition",
    "initial_power": "p0 pg0 pini pinit initialoutput initialgeneration poweroutputt0",
    "min_up": "mut ut tu tup ton uptime minon minontime minruntime minimumruntime minimumup timeupminimum",
    "min_down": "mdt dt td tdown toff downtime minoff minofftime mindn minimumdown timedownminimum",
    "ramp_up": "ru rup rur ur upramp rampuprates maxrampup ramprateup ramplimitup",
    "ramp_down": "rd rdn rdr dr rampdn downramp maxrampdown rampratedown ramplimitdown",
    "startup_limit": "startupramp startupramplimit startupcapability rampstartuplimit ramplimitstartup",
    "shutdown_limit": "shutdownramp shutdownramplimit shutdowncapability rampshutdownlimit ramplimitshutdown",
}

KEYS = {
    **{
        key: Key(row.kind.cell, row.measure, f"{row.synonyms} {_MORE_HEADERS.get(key, '')}")
        for key, row in UNIT.attributes.items()
    },
    "type": Key("text", None, "unittype gentype generatortype planttype resourcetype fuel fueltype primaryfuel "
                              "category technology tech carrier primemover energysource kind"),
    "in_service": Key("flag", None, "active enabled"),
    "initially_on": Key("flag", None, "u0 unitont0 initialon"),
    "hours_on": _number(kinds.HOURS, "uptimebefore timeupt0"),
    "hours_off": _number(kinds.HOURS, "downtimebefore timedownt0"),
    "ramp": _number(kinds.MW_PER_HOUR, "ramprate ramplimit ramping rampingrate maxramp maxramprate"),

    "variable_cost": _number(kinds.FUEL_PER_MWH, "vom vomcost vomcharge varom varomcost variableom variableomcost "
                                                 "varcost variablecosts"),
    "fuel_cost": _number(kinds.FUEL_PER_MWH),
    "fuel_price": _number(_FUEL_PRICE),
    "efficiency": _number(kinds.FRACTION, "eff netefficiency thermalefficiency"),
    "heat_rate": _number(_HEAT_RATE, "hr hravg avghr avgheatrate averageheatrate heatrateavg heatrateaverage "
                                     "netheatrate fullloadheatrate", numbered=True),
    "incremental_heat_rate": _number(_HEAT_RATE, "ihr hrincr hrinc inchr incheatrate incrheatrate heatrateincr "
                                                 "heatrateinc heatrateincremental marginalheatrate", numbered=True),
    "output": _number(kinds.PART_OF_CAPACITY, "outputpoint loadpoint breakpoint", numbered=True),
    "no_load_heat": _number(Measure("heat per hour", ("heat", "heat /h")), "noloadfuel heatratebase baseheat"),
    "quadratic_heat": _number(Measure("heat per MW²h", ("heat /mw /2", "heat /mw /2 /h"))),

    "warm_start_cost": _number(kinds.PER_START, "warmcost warmstartupcost startcostwarm startupcostwarm"),
    "other_start_cost": _number(kinds.PER_START, "nonfuelstartcost nonfuelstartupcost"),
    "start_heat": _start_heat(""),
    "hot_start_heat": _start_heat("hot"),
    "warm_start_heat": _start_heat("warm"),
    "cold_start_heat": _start_heat("cold"),
    "hot_after": _number(kinds.HOURS, "starttimehot"),
    "warm_after": _number(kinds.HOURS, "starttimewarm"),
    "cold_after": _number(kinds.HOURS, "starttimecold"),

    "mttf": _number(kinds.HOURS),
    "mtbf": _number(kinds.HOURS),
}

FAILURE_HEADERS = {
    "outage_rate": "outagerate for forcedoutagerate forcedoutagerates forcedoutage eford "
                   "equivalentforcedoutageratedemand equivalentdemandforcedoutagerate xeford weford efor "
                   "equivalentforcedoutagerate wefor unplannedoutagerate",
    "repair_hours": "repairhours mttr meantimetorepair repairtime meanrepairtime averagerepairtime avgrepairtime "
                    "timetorepair repairduration forcedoutageduration meanforcedoutageduration",
    "mttf": "mttf meantimetofailure meantimetofail",
    "mtbf": "mtbf meantimebetweenfailures meantimebetweenfailure",
}
"""The keys that `failures.py` finds and reads, each with its headers from the most fitting on."""
# fmt: on

KEY_OF = {
    word: key
    for key, row in KEYS.items()
    if key not in FAILURE_HEADERS
    for word in (key.replace("_", ""), *row.headers.split())
}

DOUBTFUL = {
    "su": ("startup_limit", "hot_start_cost", "start_heat"),
    "startup": ("hot_start_cost", "startup_limit", "start_heat"),
    "sd": ("shutdown_limit", "stop_cost"),
    "shutdown": ("stop_cost", "shutdown_limit"),
    "cost": ("b", "a"),
    "price": ("b", "fuel_price"),
    "fixedcost": ("a",),
    "coldstart": ("cold_start_cost", "cold_hours"),
    "fuelcost": ("fuel_price", "fuel_cost"),
    "status": ("initial_status", "in_service", "initially_on"),
}
"""Headers that authors use for different things. Only a measure, the cells or the user can tell which."""

PER_UNIT = {"ramplimitup", "ramplimitdown", "ramplimitstartup", "ramplimitshutdown", "partloadmin"}
"""Headers that PyPSA and Dispa-SET define as shares of capacity."""

LETTERS = {"a", "c", "ai", "ci", "costa", "costc", "alpha", "gamma"}
"""Headers that name the constant for some authors and the quadratic term for others."""

IN_HEAT = {"a": "no_load_heat", "b": "incremental_heat_rate", "c": "quadratic_heat"}
"""What a coefficient of the fuel cost is, if its measure is one of heat."""

NO_BEARING = re.compile(
    r"\b(notes?|comments?|remarks?|description|owner|outage|efor\w*|mttf|mttr|maint\w*|mvar|mva|q ?(min|max)|v ?(min|"
    r"max)|voltage|setpoint|inj|inertia|damping|capital|capex|invest\w*|inv|fom|fixed o ?m|lifetime|years?|yr|date|"
    r"capacity factor|power factor|latitude|longitude|sulfur|sulphur|start ?up ?time|notification time)\b"
    r"|^(?!.*\b(price|cost|tax|cap|limit)\b).*\b(emissions?|co 2|so 2|nox)\b"
)
"""In a header's words: a column on which no schedule depends."""

BEARING = re.compile(
    r"cost|price|\btax|ramp|start|shut|heat|effici|reserve|limit|must|commit|avail|derat|initial|status|\bcap|"
    r"\b[pt]?(min|max)(imum)?\b|\b(up|down) ?time|\b(mw|mwh|kw|gw|bid|offer|count|n ?units|num|number of|"
    r"stor(e|age)?|pump|vre)\b|"
    r"[$€£]|^([defn]|units)$"  # valve-point coefficients, and counts of like units
)
"""In an unknown header's words: a column that a schedule may depend on, and so is not left out unasked."""
