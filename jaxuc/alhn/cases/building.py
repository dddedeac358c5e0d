"""Building the network for a case and a commitment."""

from functools import lru_cache

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike, Bool, Float

from jaxuc.alhn.cases import limits
from jaxuc.alhn.cases.network import CaseNetwork, Frame
from jaxuc.alhn.hourly.neurons import Network, network_of
from jaxuc.alhn.precision import require_float64
from jaxuc.errors import InputError
from jaxuc.model.attempt import Attempt
from jaxuc.model.case import Case, pose
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.steps import per_step
from jaxuc.model.stores import Modes, in_modes
from jaxuc.model.system import System, system_of


def build_network(
    case: Case, commitment: Bool[ArrayLike, "hour unit"], demand: Float[ArrayLike, " hour"] | None = None
) -> Network | CaseNetwork:
    """The dispatch problem for this commitment: the paper's `Network` if eqs. (10)-(12) can state it.

    It is pure in `demand`, and in `commitment` unless the case has stores with minimum rates or a large grid. For
    those it dispatches the case once, to choose the stores' modes and the limits that can bind. A `CaseNetwork`
    has the paper's σ and β if its typical price is in the tens, and else their like for its own power of ten.
    """
    require_float64((commitment, demand))
    on, shape = jnp.asarray(commitment, float), (case.hours, len(case.fleet))
    if on.shape != shape:
        raise InputError(f"commitment has shape {on.shape}, but the case needs {shape}")
    load = jnp.asarray(case.demand if demand is None else demand, float)
    if _is_the_papers(case):
        return network_of(case.fleet, on, load)
    if load.shape != (case.hours,):
        raise InputError(f"demand has shape {load.shape}, but the case needs {(case.hours,)}; use vmap for a batch")
    costs, storage, no_lines = case.fleet.by_step or case.fleet, case.storage, np.zeros((case.hours, 0))
    figures = {
        "reserve": case.reserve,
        **{name: getattr(costs, name) for name in ("b", "c", "kink_slope")},
        **{name: getattr(case.fleet, name) for name in ("ramp_up", "ramp_down")},
        "renewable_max": case.renewables.p_max,
        "renewable_cost": case.renewables.cost,
        **{name: getattr(storage, name) for name in ("charge_max", "discharge_max", "energy_max")},
        "initial_energy": np.nan_to_num(storage.initial_energy),
        "line_limit": case.grid.lines.limit if case.grid else no_lines,
        "emergency_limit": case.grid.lines.emergency_limit if case.grid else no_lines,
    }
    arrays: dict = {name: jnp.asarray(values, float) for name, values in figures.items()}
    network = CaseNetwork(commitment=on, demand=load, frame=_frame_for(case, commitment), **arrays)
    factor = network.frame.system.scale.cost_factor
    return network._replace(slope=network.slope * factor, penalty=network.penalty / factor)


def _is_the_papers(case: Case) -> bool:
    """Whether each hour is a balance of quadratic costs, whose reserve the commitment alone settles."""
    fleet, has_reserve = case.fleet, case.reserve.any() or case.reserve_fraction
    beyond = (
        case.joins_hours,
        fleet.has_envelopes,
        len(fleet.kink_power),
        case.renewables.names,
        case.flexible_loads.names,
        case.penalties.any,
        fleet.has_varying_costs,
        (case.cost_weight != 1).any(),
        case.step_minutes != 60,
        has_reserve and not fleet.holds_reserve.all(),
    )
    return not any(beyond)


def _frame_for(case: Case, commitment: Bool[ArrayLike, "hour unit"]) -> Frame:
    """The same frame for the same arguments, so that `jit` compiles once."""
    has_modes = (case.storage.charge_min + case.storage.discharge_min).any()
    if not has_modes and (case.grid is None or limits.are_few(case.grid)):
        return _frame(case, None)
    if isinstance(commitment, jax.core.Tracer):
        raise InputError(
            "a large grid, or a store with a minimum rate, is laid out for one commitment, which cannot be traced; "
            "build the network outside jit and vmap"
        )
    return _frame(case, np.asarray(commitment, bool).tobytes())


@lru_cache(8)
def _frame(case: Case, commitment: bytes | None) -> Frame:
    batch = system_of(per_step(case), pose(case)[0])
    system, seen = batch.pick(0), None
    in_use = np.ones(system.stores.least.shape, bool)
    if commitment is not None:
        seen = _dispatched(batch, np.frombuffer(commitment, bool).reshape(1, case.hours, -1))
        in_use = ~system.stores.least.any((0, 1)) | (system.stores.rates(seen.box_output) > TOLERANCE_MW)
        system = system._replace(boxes=in_modes(system.boxes, system.stores, Modes(*in_use)))
    if case.grid is None:
        held = np.arange(len(system.rows.is_equality))
    elif seen is None or limits.are_few(case.grid):
        system, held = limits.with_all(system)
    else:
        return Frame(case, *limits.with_tightest(system, seen), in_use, leaves_out=True)
    return Frame(case, system, np.tile(held, (case.hours, 1)), in_use, leaves_out=False)


def _dispatched(batch: System, commitment: Bool[np.ndarray, "1 hour unit"]) -> Attempt:
    # The dispatch is built on this package, so it is imported only now.
    from jaxuc.dispatching.coupled.dispatcher import dispatch_coupled
    from jaxuc.formats.native.config import read_config

    with jax.core.eval_context():
        return dispatch_coupled(batch, commitment, read_config().dispatch)[0]
