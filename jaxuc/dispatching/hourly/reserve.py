"""The reserve of independent hours: the step between the market of those that hold it and that of the others."""

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.dispatching.hourly.offers import ByHour, Offers, summed, with_costs
from jaxuc.dispatching.hourly.tiling import Cleared, clear
from jaxuc.model.config import DispatchConfig
from jaxuc.model.fleet import TOLERANCE_MW

TIGHT_MW = TOLERANCE_MW / 10
"""A shortage of less is the network's own error."""

_FULL_MW = TOLERANCE_MW / 20  # a neuron this near its limit cannot rise
_APART = 100  # widths of the sigmoid: neurons whose costs lie so far apart never share a load

Hours = Bool[np.ndarray, "scenario hour"]


def give_up_reserve(
    offers: Offers, penalty: Float[np.ndarray, " hour"], solved: Cleared, config: DispatchConfig
) -> Hours:
    """Mend `solved` in place where holding the whole reserve costs more than its `penalty`, and return those hours.

    There the optimum is one market, in which the neurons that hold reserve cost that much more.
    """
    allowance, holds = offers.allowance(), offers.holds
    has_none = allowance < offers.least() + TIGHT_MW  # so that their very first MW pays the penalty
    short = np.isfinite(penalty) & (has_none | (summed(solved.outputs, holds) > allowance + TIGHT_MW))
    if offers.span is None:  # all hold reserve, so the merit order stays
        solved.price[:] += np.where(short, penalty, 0)
    elif (mended := np.flatnonzero(short.any(1))).size:
        hours, span = short[mended], offers.span[mended] * short[mended, :, None]
        found = _clear_surcharged(offers._replace(span=span, load=offers.load[mended] * hours), penalty, config)
        hours &= has_none[mended] | (summed(found.outputs, holds) > allowance[mended] + TIGHT_MW)
        short[mended] = hours
        solved.outputs[short], solved.price[short] = found.outputs[hours], found.price[hours]
        solved.iterations[mended] += found.iterations
        solved.converged[mended] &= found.converged
    return short


def _clear_surcharged(offers: Offers, penalty: Float[np.ndarray, " hour"], config: DispatchConfig) -> Cleared:
    """The network sees no more of the penalty than puts those that hold reserve last in the merit order."""
    neurons, gap = offers.neurons, _APART / config.sigma
    assert offers.span is not None
    dearest = (neurons.b + 2 * neurons.c * neurons.span).max()
    seen = np.minimum(penalty, dearest - neurons.b.min() + gap)
    surcharged = with_costs(neurons, neurons.b + seen[:, None] * offers.holds, neurons.c)
    found = clear(surcharged, offers.load, offers.span > 0, offers.span, config)
    return found._replace(price=found.price + np.where(found.price > dearest + gap / 2, penalty - seen, 0))


def keep_reserve(offers: Offers, given_up: Hours, solved: Cleared, config: DispatchConfig) -> Hours:
    """Mend `solved` in place where the neurons that hold reserve give more than their allowance. Returns those hours.

    There the optimum has them give just that, so they and the others are two separate markets.
    """
    if offers.span is None:  # there are no others
        return np.zeros_like(given_up)
    (outputs, price, iterations, converged), span, holds = solved, offers.span, offers.holds
    given, others = (summed(outputs, pool) for pool in (holds, ~holds))
    moved = np.minimum(given - np.maximum(offers.allowance(), 0), summed(span, ~holds) - others)
    tight = (moved > TIGHT_MW) & ~given_up
    if not (mended := np.flatnonzero(tight.any(1))).size:
        return tight
    spans = np.concatenate([span[mended] * tight[mended, :, None] * pool for pool in (holds, ~holds)])
    loads = np.concatenate([(load * tight)[mended] for load in (given - moved, others + moved)])
    both = clear(offers.neurons, loads, spans > 0, spans, config)
    holding, rest = (Cleared(*market) for market in zip(*(np.split(values, 2) for values in both)))
    outputs[tight], price[tight] = (holding.outputs + rest.outputs)[tight[mended]], rest.price[tight[mended]]
    iterations[mended] += np.maximum(holding.iterations, rest.iterations)
    converged[mended] &= holding.converged & rest.converged
    return tight


def reserve_step(offers: Offers, solved: Cleared, saving: ByHour, hours: Hours) -> ByHour:
    """What a MW less of reserve would save in these hours: the `saving` on another MW, less a holder's cost for it."""
    step = np.zeros(hours.shape)
    if not hours.any():
        return step
    (low, span, b, c), outputs = offers.neurons, solved.outputs[hours]
    b, c = (np.broadcast_to(cost, solved.outputs.shape)[hours] for cost in (b, c))
    most = offers.on[hours] * (low + span) if offers.span is None else offers.span[hours]
    can_rise = offers.holds & (outputs < most - _FULL_MW)
    step[hours] = np.fmax(saving[hours] - (b + 2 * c * outputs).min(1, where=can_rise, initial=np.inf), 0)
    return step
