"""A plain MILP of a case from `systems.py`, written from docs/model.md with none of jaxuc's code."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import coo_array

BIG = 1e4  # more MW than any of these cases has


class Optimum(NamedTuple):
    cost: float
    commitment: np.ndarray


class Program:
    def __init__(self, steps):
        self.steps, self.columns, self.entries, self.sides = steps, [], [], []

    def series(self, values):
        return np.broadcast_to(np.array(values, float), self.steps)

    def variables(self, low, high, cost=0.0, whole=False):
        first = len(self.columns)
        self.columns += zip(*map(self.series, (low, high, cost, whole)))
        return first + np.arange(self.steps)

    def row(self, terms, low=-np.inf, high=np.inf):
        self.entries += [(len(self.sides), column, factor) for factor, column in terms]
        self.sides.append((low, high))

    def solve(self):
        (low, high, cost, whole), (row, column, factor) = np.array(self.columns).T, zip(*self.entries)
        matrix = coo_array((factor, (row, column)), (len(self.sides), len(cost)))
        rows = LinearConstraint(matrix, *np.array(self.sides).T)
        return milp(cost, constraints=rows, integrality=whole, bounds=(low, high), options={"mip_rel_gap": 1e-7})


def optimum(case, commitment=None, failed=None):
    """The least cost, or None if there is no schedule. A commitment is kept wherever its unit has not `failed`."""
    program, status = _model(case, commitment, failed)
    found = program.solve()
    return Optimum(found.fun, found.x[status] > 0.5) if found.success else None


def expected_optimum(cases, probabilities):
    """As `optimum`, for one commitment of these cases' units: their models side by side, with equal statuses."""
    whole, statuses = Program(len(cases[0]["demand"])), []
    for case, probability in zip(cases, probabilities):
        (program, status), rows, columns = _model(case, None, None), len(whole.sides), len(whole.columns)
        whole.columns += [(low, high, probability * cost, integer) for low, high, cost, integer in program.columns]
        whole.entries += [(row + rows, column + columns, factor) for row, column, factor in program.entries]
        whole.sides += program.sides
        statuses.append(status + columns)
    for status in statuses[1:]:
        for own, first in zip(status.flat, statuses[0].flat):
            whole.row([(1, own), (-1, first)], 0, 0)
    found = whole.solve()
    return Optimum(found.fun, found.x[statuses[0]] > 0.5) if found.success else None


def _model(case, commitment, failed):
    program, length = Program(len(case["demand"])), case.get("step_minutes", 60) / 60
    supply, reserve, status = defaultdict(list), [], []  # supply is by bus, and None is the only one without a grid
    for index, unit in enumerate(case["units"]):
        out = np.zeros(program.steps, bool) if failed is None else failed[:, index]
        fixed = None if commitment is None else np.where(out, 0, commitment[:, index])
        on, power, held = _unit(program, unit, length, case.get("reserve_rule", "headroom"), fixed, out)
        status, reserve = [*status, on], [*reserve, (1, held)]
        supply[unit.get("bus")].append((1, power))
    for plant in case.get("renewables", ()):
        cost = length * program.series(plant.get("cost", 0))
        supply[plant.get("bus")].append((1, program.variables(plant.get("p_min", 0), plant["p_max"], cost)))
    for load in case.get("flexible_loads", ()):
        served = program.variables(0, load["p_max"], -length * program.series(load["value"]))
        supply[load.get("bus")].append((-1, served))
    for store in case.get("storage", ()):
        supply[store.get("bus")] += _store(program, store, length)
    for link in case.get("links", ()):
        sent = program.variables(link.get("p_min", 0), link["p_max"], length * program.series(link.get("cost", 0)))
        supply[link["from"]].append((-1, sent))
        supply[link["to"]].append((link.get("efficiency", 1), sent))
    loads = {bus["name"]: program.series(bus.get("demand", 0)) for bus in case.get("buses", ())}
    loads = {bus: own * case["demand"] / sum(loads.values()) for bus, own in loads.items()} or {None: case["demand"]}
    prices = {key: length * program.series(price) for key, price in case.get("penalties", {}).items()}
    for bus, load in loads.items():
        if "unserved" in prices:
            supply[bus].append((1, program.variables(0, np.maximum(load, 0), prices["unserved"])))
        if "surplus" in prices:
            supply[bus].append((-1, program.variables(0, BIG, prices["surplus"])))
    if "reserve" in prices:
        reserve.append((1, program.variables(0, BIG, prices["reserve"])))
    for step, required in enumerate(program.series(case.get("reserve", 0))):
        program.row([(sign, columns[step]) for sign, columns in reserve], required)
    _balance(program, case, supply, loads, length)
    return program, np.array(status).T


def _balance(program, case, supply, loads, length):
    """Each bus balances, with angles of its own after each outage."""
    lines = case.get("lines", ())
    over = [program.variables(0, BIG * ("penalty" in line), length * line.get("penalty", 0)) for line in lines]
    for lost in (None, *case.get("contingencies", ())):
        angle = {bus: program.variables(-np.inf, np.inf) for bus in loads}
        terms = {bus: list(supply[bus]) for bus in loads}
        for line, excess in ((line, excess) for line, excess in zip(lines, over) if line["name"] != lost):
            flow, offset = program.variables(-np.inf, np.inf), line.get("offset", 0)
            limit = line.get("emergency_limit" if lost else "limit", line.get("limit", BIG))
            terms[line["from"]].append((-1, flow))
            terms[line["to"]].append((1, flow))
            for t in range(program.steps):
                across = [
                    (-1 / line["reactance"], angle[line["from"]][t]),
                    (1 / line["reactance"], angle[line["to"]][t]),
                ]
                program.row([(1, flow[t]), *across], offset, offset)
                for sign in (1, -1):
                    program.row([(sign, flow[t]), (-1, excess[t])], high=limit)
        for bus, load in loads.items():
            for t in range(program.steps):
                program.row([(sign, columns[t]) for sign, columns in terms[bus]], load[t], load[t])


def _unit(program, unit, length, rule, fixed, out):
    low, high, pins = (program.series(unit.get(key)) for key in ("p_min", "p_max", "fixed_status"))
    on_to = ((pins != 0) & (high >= low) & ~out).astype(float)
    on_from = np.maximum((pins == 1) & ~out, unit.get("must_run", False) * on_to)
    up_time, down_time = (math.ceil(unit.get(key, length) / length - 1e-9) for key in ("min_up", "min_down"))
    was_on, served = unit["initial_status"] > 0, round(abs(unit["initial_status"]) / length)
    owed = min([max((up_time if was_on else down_time) - served, 0), *np.flatnonzero(out)])
    (on_from if was_on else on_to)[:owed] = was_on
    if fixed is not None:
        on_from, on_to = np.maximum(on_from, fixed), np.minimum(on_to, fixed)
    on, fuel = program.variables(on_from, on_to, whole=True), program.variables(-np.inf, np.inf, length)
    start, stop = (program.variables(0, 1, unit.get(key, 0)) for key in ("hot_start_cost", "stop_cost"))
    power, held = program.variables(-BIG, BIG), program.variables(0, BIG * unit.get("holds_reserve", True))
    up, down = (unit.get(key, BIG) * length for key in ("ramp_up", "ramp_down"))
    for t in range(program.steps):
        earlier, constant = ([(1, on[t - 1])], 0) if t else ([], -was_on)
        program.row([(1, start[t]), (-1, stop[t]), (-1, on[t]), *earlier], constant, constant)
        starts = [s for s in range(max(t - up_time + 1, 0), t) if not out[max(s - 1, 0) : t + 1].any()]
        stops = [s for s in range(max(t - down_time + 1, 0), t) if not out[s : t + 1].any()]
        program.row([(-1, on[t])] + [(1, start[s]) for s in (*starts, t)], high=0)
        program.row([(1, on[t])] + [(1, stop[s]) for s in (*stops, t)], high=1)
        for intercept, slope in _lines(program, unit, t):
            program.row([(1, fuel[t]), (-intercept, on[t]), (-slope, power[t])], 0)
        program.row([(1, power[t]), (-low[t], on[t])], 0)
        program.row([(1, power[t]), (1, held[t]), (-high[t], on[t])], high=0)
        program.row([(1, held[t])], high=up if rule == "ramp" else BIG)
        reach = [(1, power[t]), (rule == "deliverable", held[t])]
        first, last = (BIG, BIG) if unit.get("free_ends") else (low[t] + up, low[t] + down)
        program.row([*reach, (BIG, start[t])], high=BIG + min(first, unit.get("startup_limit", BIG)))
        if t + 1 < program.steps and not out[t + 1]:
            program.row([*reach, (BIG, stop[t + 1])], high=BIG + unit.get("shutdown_limit", BIG))
            program.row([(1, power[t]), (BIG, stop[t + 1])], high=BIG + last)
        switches = [(-BIG, start[t]), (-BIG, stop[t])]
        if t:
            program.row([*reach, (-1, power[t - 1]), *switches], high=up)
            program.row([(1, power[t - 1]), (-1, power[t]), *switches], high=down)
        elif "initial_power" in unit:
            before = unit["initial_power"]
            program.row([*reach, *switches], high=before + up)
            program.row([(-1, power[t]), *switches], high=down - before)
            program.row([(1, stop[t])], high=out[t] or before <= min(last, unit.get("shutdown_limit", BIG)))
    if "cold_start_cost" in unit:
        _cold_starts(program, unit, length, on, start, off_before=0 if was_on else served)
    return on, power, held


def _cold_starts(program, unit, length, on, start, off_before):
    """A start is cold if and only if its unit was on in none of the steps that would keep it hot."""
    hot = int((unit.get("min_down", length) + unit.get("cold_hours", 0)) / length + 1e-9)
    may_be_cold = np.arange(program.steps) + off_before > hot
    cold = program.variables(0, may_be_cold, unit["cold_start_cost"] - unit.get("hot_start_cost", 0))
    for t in np.flatnonzero(may_be_cold):
        recent = [(1, column) for column in on[max(t - hot - 1, 0) : t]]
        program.row([(1, cold[t]), (-1, start[t]), *recent], low=0)
        program.row([(1, cold[t]), (-1, start[t])], high=0)
        for term in recent:
            program.row([(1, cold[t]), term], high=1)


def _lines(program, unit, step):
    """The fuel cost is the highest of these."""
    if "cost_curve" not in unit:
        return [(program.series(unit.get("a", 0))[step], program.series(unit["b"])[step])]
    power, cost = np.array(unit["cost_curve"][step]).T
    slopes = np.diff(cost) / np.diff(power)
    return zip(cost[:-1] - slopes * power[:-1], slopes)


def _store(program, store, length):
    def costing(low, high, key):
        return program.variables(low, high, length * store.get(key, 0))

    inflow, kept = program.series(store.get("inflow", 0)), (1 - store.get("standing_loss", 0)) ** length
    rates = {word: costing(0, store[f"{word}_max"], f"{word}_cost") for word in ("charge", "discharge")}
    used = {word: program.variables(0, 1, whole=True) for word in rates}
    spill, level = (
        costing(0, inflow, "spill_cost"),
        costing(store.get("energy_min", 0), store["energy_max"], "holding_cost"),
    )
    gain, drain = length * store.get("charge_efficiency", 1), length / store.get("discharge_efficiency", 1)
    for t in range(program.steps):
        terms = [(1, level[t]), (-gain, rates["charge"][t]), (drain, rates["discharge"][t]), (length, spill[t])]
        follows = t > 0 or store.get("cyclic", False)
        given = length * inflow[t] + (0 if follows else kept * store.get("initial_energy", 0))
        program.row([*terms, (-kept * follows, level[t - 1])], given, given)
        for word, rate in rates.items():
            program.row([(1, rate[t]), (-store[f"{word}_max"], used[word][t])], high=0)
            program.row([(1, rate[t]), (-store.get(f"{word}_min", 0), used[word][t])], 0)
        program.row([(1, columns[t]) for columns in used.values()], high=1 + store.get("simultaneous", False))
    program.row([(1, level[-1])], store.get("final_energy_min", -np.inf), store.get("final_energy_max", np.inf))
    return [(-1, rates["charge"]), (1, rates["discharge"])]
