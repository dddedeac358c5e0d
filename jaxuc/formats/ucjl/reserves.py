"""A UnitCommitment.jl file's spinning reserves, as jaxuc's one reserve."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool

from jaxuc.errors import InputError, located, unknown
from jaxuc.formats.text.values import as_flag, as_list, checked_record, shown
from jaxuc.formats.ucjl.reading import OLD_RESERVE_PENALTY, Reading, Series
from jaxuc.formats.unmodelled import listed

PROVIDES, ELIGIBLE = "Provides spinning reserves?", "Reserve eligibility"
_OLD_AMOUNT, _AMOUNT, _PENALTY = "Spinning (MW)", "Amount (MW)", "Shortfall penalty ($/MW)"
_HARD = -1  # the default penalty. Any below zero marks a reserve that must be met.


class Reserves(NamedTuple):
    """The MW of each reserve by name, and the price of a MW that their sum lacks: infinite where it is hard."""

    amounts: Mapping[str, Series]
    penalty: Series

    @property
    def total(self) -> Series:
        """MW by step."""
        return sum(self.amounts.values(), np.zeros(len(self.penalty)))


def read_reserves(section: Mapping[str, Any], reading: Reading) -> Reserves:
    """Reserves of a type other than spinning go to the findings."""
    if reading.is_old:
        with located("Parameters"):
            penalty = _penalty(reading.parameters, OLD_RESERVE_PENALTY, reading)
        with located("Reserves"):
            given = checked_record(section, (), (_OLD_AMOUNT,))
            return Reserves({key: reading.by_step(amount, key) for key, amount in given.items()}, penalty)
    amounts, penalties = {}, {}
    for name, record in section.items():
        with located(f"reserve {shown(name)}"):
            reserve = checked_record(record, ("Type", _AMOUNT), (_PENALTY,))
            if str(reserve["Type"]).lower() != "spinning":
                reading.findings.add(f"reserves of type {shown(reserve['Type'])}", name)
            amounts[name] = reading.by_step(reserve[_AMOUNT], _AMOUNT)
            penalties[name] = _penalty(reserve, _PENALTY, reading)
    return Reserves(amounts, _shared_penalty(amounts, penalties, reading))


def _penalty(given: Mapping[str, Any], key: str, reading: Reading) -> Series:
    price = reading.price(given.get(key, _HARD), key)
    return np.where(price < 0, np.inf, price)


def _shared_penalty(amounts: Mapping[str, Series], penalties: Mapping[str, Series], reading: Reading) -> Series:
    """The dearest of the reserves that a step asks for, or if it asks for none, of them all."""
    if not amounts:
        return np.full(reading.steps, np.inf)
    asked, prices = np.array([*amounts.values()]) > 0, np.array([*penalties.values()])
    dearest = prices.max(0, where=asked | ~asked.any(0), initial=0)
    if raised := [name for name, is_raised in zip(amounts, (asked & (prices < dearest)).any(1)) if is_raised]:
        reading.findings.notes.append(
            f"{listed(_PENALTY, raised)} was not used: the reserves are held as one, at the dearest penalty"
        )
    return dearest


def eligibility(given: Mapping[str, Any], reserves: Reserves, reading: Reading) -> Bool[np.ndarray, " requirement"]:
    """Whether a generator may serve each requirement: a step's in format 0.2, and otherwise a reserve's.

    Requirements of 0 MW are left out, unless all are such: then they speak for a reserve that is added later.
    """
    if reading.is_old:
        flags, asks = reading.by_step(given.get(PROVIDES, True), PROVIDES, as_flag), reserves.total > 0
        return flags[asks] if asks.any() else flags
    names = [str(reserve) for reserve in as_list(given.get(ELIGIBLE, []), ELIGIBLE)]
    needed = [reserve for reserve, amount in reserves.amounts.items() if amount.any()]
    if needed and (strangers := set(names) - reserves.amounts.keys()):
        raise InputError(f"{ELIGIBLE}: {unknown('reserve', min(strangers), tuple(reserves.amounts))}")
    return np.array([reserve in names for reserve in needed or reserves.amounts], bool)
