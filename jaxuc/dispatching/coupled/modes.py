"""The modes open to each store in each hour: which a dispatch keeps, and which to choose where it keeps none."""

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.dispatching.coupled.stores import can_net
from jaxuc.model.attempt import Attempt
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.stores import Modes, in_modes
from jaxuc.model.system import System

Choice = Int[np.ndarray, "hour store"]
_Rates = Float[np.ndarray, "rate hour store"]

OPEN = -1
"""In a `Choice`, where no mode is fixed."""

_IN_USE = np.array([[False, False], [True, False], [False, True], [True, True]])  # by mode: charge, and discharge
_SLIGHT_MW = TOLERANCE_MW / 2  # a rate this near to a mode passes the verifier
_SLIGHT_MWH = TOLERANCE_MW / 4  # by which netting may leave a level equation unmet
_LEAST_LOSS = 0.01  # so that a slight overlap is also one of few MW, whatever netting it costs
_SLIGHT_MARGIN = 1e-3  # of the typical price
_OVERFLOW_WEIGHT = 100  # in rounding, a MWh forced past a level's limits counts as so many off the relaxation's course


def _rates(system: System, by_box: Float[np.ndarray, "hour box"]) -> _Rates:
    return np.stack([by_box[:, system.stores.charge], by_box[:, system.stores.discharge]])


def _least(system: System) -> _Rates:
    return np.stack([system.stores.charge_min, system.stores.discharge_min])


def _margins(system: System, attempt: Attempt) -> _Rates:
    """What a MW more of each rate would earn, at the attempt's prices and water values."""
    stores, sold = system.stores, attempt.price @ system.rows.box_output - system.boxes.cost
    return _rates(system, sold) + np.stack([stores.gain, -stores.drain]) * attempt.water_value


def breaks_modes(system: System, attempt: Attempt) -> bool:
    """Whether some rate in use is below its minimum, or an exclusive store uses both."""
    if not system.stores.size:
        return False
    rates = _rates(system, attempt.box_output)
    in_use = rates > _SLIGHT_MW
    return bool((in_use & (rates < _least(system) - _SLIGHT_MW) | in_use.all(0) & system.stores.exclusive).any())


def netted(system: System, box_output: Float[np.ndarray, "hour box"]) -> Float[np.ndarray, "hour box"]:
    """With the overlap of charge and discharge taken off both, where that is harmless and breaks no minimum."""
    stores, result = system.stores, box_output.copy()
    overlap = _rates(system, box_output - system.boxes.low).min(0)
    # The barrier leaves a little of every idle rate. Taking it off keeps the balance, and barely moves the level.
    is_slight = overlap * np.maximum(np.abs(stores.drain - stores.gain), _LEAST_LOSS) < _SLIGHT_MWH
    overlap *= (can_net(system) | is_slight) & (stores.exclusive | ~_least(system).any(0))
    result[:, stores.charge] -= overlap
    result[:, stores.discharge] -= overlap
    return result


def held(system: System, attempt: Attempt) -> System:
    """The system with the attempt's modes held. An idle rate that has no minimum stays open unless it would pay."""
    in_use = (_rates(system, attempt.box_output) > _SLIGHT_MW) | (_rates(system, system.boxes.low) > 0)
    would_pay = _margins(system, attempt) > _SLIGHT_MARGIN * system.scale.price
    is_barred = (_least(system) > 0) | system.stores.exclusive & (in_use[::-1] | would_pay)
    return system._replace(boxes=in_modes(system.boxes, system.stores, Modes(*(in_use | ~is_barred))))


class Menu:
    """Each mode's limits on the two rates, and where the boxes and the store's own rules leave that mode `allowed`."""

    def __init__(self, system: System) -> None:
        self._system, in_use = system, _IN_USE[..., None, None]
        low, high, least = _rates(system, system.boxes.low), _rates(system, system.boxes.high), _least(system)
        self._low, self._high = in_use * np.minimum(np.maximum(low, least), high), in_use * high
        self.allowed = np.asarray(np.where(in_use, high >= least - _SLIGHT_MW, low <= 0).all(1))
        self.allowed[-1] &= ~system.stores.exclusive
        # A mode is of no use where another holds it, as one with a rate that has no minimum holds that rate at zero.
        holds = ((self._low[:, None] <= self._low) & (self._high[:, None] >= self._high)).all(2)
        is_later = np.tri(len(_IN_USE), k=-1, dtype=bool)[..., None, None]
        self.allowed &= ~(holds & (is_later | ~holds.swapaxes(0, 1)) & self.allowed[:, None]).any(0)

    def fixed(self, choice: Choice) -> System:
        """The system with these modes held."""
        system, stores = self._system, self._system.stores
        low, high = system.boxes.low.copy(), system.boxes.high.copy()
        hour, store = np.nonzero(choice != OPEN)
        for rate, box in enumerate((stores.charge, stores.discharge)):
            cells = choice[hour, store], rate, hour, store
            low[hour, box[store]], high[hour, box[store]] = self._low[cells], self._high[cells]
        return system._replace(boxes=system.boxes._replace(low=low, high=high))

    def _moves(self, attempt: Attempt) -> Float[np.ndarray, "mode rate hour store"]:
        rates = _rates(self._system, attempt.box_output)
        return np.clip(rates, self._low, self._high) - rates

    def breach(self, attempt: Attempt) -> Float[np.ndarray, "hour store"]:
        """The MW by which the rates miss the nearest mode. Zero within the tolerance, and where there is no mode."""
        nearest = np.abs(self._moves(attempt)).max(1).min(0, where=self.allowed, initial=np.inf)
        return np.where(np.isfinite(nearest) & (nearest > _SLIGHT_MW), nearest, 0)

    def rounded(self, attempt: Attempt, choice: Choice, cells: Bool[np.ndarray, "hour store"]) -> Choice:
        """Modes for these cells too, chosen hour by hour so that each level stays near the attempt's.

        The error of one hour is carried to the next, so a store that does both at once comes to do them in turn.
        """
        stores, moves, choice = self._system.stores, self._moves(attempt), choice.copy()
        cells = cells & (choice == OPEN) & self.allowed.any(0)
        rates = _rates(self._system, attempt.box_output)
        # What each mode adds to the level: with the nearest rates, and at the least and at the most.
        charge, discharge = np.stack([moves, self._low - rates, self._high - rates]).transpose(2, 0, 1, 3, 4)
        shifts = charge * stores.gain - discharge[[0, 2, 1]] * stores.drain
        # A mode that the rates already keep is the one to fix. Among several, the prices choose.
        is_kept = self.allowed & (np.abs(moves).max(1) <= _SLIGHT_MW)
        is_option = np.where(is_kept.any(0), is_kept, self.allowed)
        by_gain = np.argsort(-self.gains(attempt), axis=0, kind="stable")
        shifts, is_option = np.take_along_axis(shifts, by_gain[None], 1), np.take_along_axis(is_option, by_gain, 0)
        below, above = stores.low - attempt.level, stores.high - attempt.level
        drift, every = np.zeros(stores.size), np.arange(stores.size)
        for hour in range(self._system.hours):
            drifts, least, most = drift + shifts[:, :, hour] * cells[hour]
            within = np.clip(drifts, below[hour], above[hour])
            overflow = np.maximum(least - above[hour], 0) + np.maximum(below[hour] - most, 0)
            errors = np.abs(drifts) + _OVERFLOW_WEIGHT * overflow
            best = np.where(is_option[:, hour], errors, np.inf).argmin(0)
            choice[hour, cells[hour]] = by_gain[best, hour, every][cells[hour]]
            drift = within[best, every]
        return choice

    def gains(self, attempt: Attempt) -> Float[np.ndarray, "mode hour store"]:
        """The most that each mode could save, were the prices and water values to stay as they are."""
        margins, rates = _margins(self._system, attempt), _rates(self._system, attempt.box_output)
        gains = (margins * (np.where(margins > 0, self._high, self._low) - rates)).sum(1)
        return np.where(self.allowed, gains, -np.inf)
