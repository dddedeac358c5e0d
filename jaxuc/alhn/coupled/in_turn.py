"""The paper's own ramp extension, (23)-(26): each hour by itself, within a ramp of the outputs that the last one chose.

It looks no further ahead than a unit's own stop, so it can strand a later hour that could have been served.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxuc.alhn.coupled.interior import CoupledResult
from jaxuc.alhn.coupled.network import FALL, RISE, TOP, CoupledNetwork, Groups, by_segment, by_unit, split
from jaxuc.alhn.coupled.rows import added, is_steady

Level = Float[Array, "1 unit"]


def run_in_turn(network: CoupledNetwork, solve: Callable[[CoupledNetwork], CoupledResult]) -> CoupledResult:
    """`solve` takes each hour as a network of its own. There must be no store. The iterations are the hours' sum."""

    def advance(before: Level, hour: Array) -> tuple[Level, tuple[Groups, CoupledResult]]:
        one, skipped = _within_ramps(_of_hour(network, hour), before)
        result = solve(one)
        outputs = split(one, result.outputs)
        outputs = outputs._replace(segments=outputs.segments + skipped)
        return by_unit(one, outputs.segments), (outputs, result._replace(outputs=jnp.zeros(0)))

    hours, before = jnp.arange(len(network.required)), jnp.zeros((1, network.limit.shape[-1]))
    outputs, each = jax.lax.scan(advance, before, hours)[1]
    joined = Groups(outputs.free[:, 0], outputs.segments[..., 0].T, outputs.reserve[:, 0]).joined()
    return CoupledResult(joined, each.price[:, 0], each.sway[:, 0], each.iterations.sum(), each.converged.all())


def _of_hour(network: CoupledNetwork, hour: Array) -> CoupledNetwork:
    def neurons(values: Array) -> Array:
        free, segments, reserve, _ = split(network, values)
        return Groups(free[hour], segments[:, hour], reserve[hour]).joined()

    def rows(values: Array) -> Array:
        return values if is_steady(values) else values[hour][None]

    return network._replace(
        span=neurons(network.span),
        cost=neurons(network.cost),
        curvature=neurons(network.curvature),
        free_rows=rows(network.free_rows),
        level_rows=rows(network.level_rows),
        reserve_rows=rows(network.reserve_rows),
        required=network.required[hour][None],
        limit=network.limit[:, hour][:, None],
        binding=network.binding[:, hour][:, None],
    )


def _within_ramps(hour: CoupledNetwork, before: Level) -> tuple[CoupledNetwork, Float[Array, "segment 1"]]:
    """The hour with its sigmoids cut to (24), and the MW of each segment that lie below that range."""
    span, cost, curvature = (split(hour, values) for values in (hour.span, hour.cost, hour.curvature))
    limit = jnp.where(hour.binding, hour.limit, jnp.inf)
    high = jnp.minimum(before + limit[RISE], by_unit(hour, span.segments))  # (25)
    low = jnp.clip(before - limit[FALL], 0, high)  # (26)
    ranked = span.segments[hour.members]
    offset = jnp.zeros_like(span.segments).at[hour.members].set(ranked.cumsum(0) - ranked)
    skipped, reached = (jnp.clip(by_segment(hour, bound) - offset, 0, span.segments) for bound in (low, high))

    # (23): reserve shares the top with output and, where it must be deliverable, the ramp too.
    top = jnp.minimum(hour.limit[TOP], jnp.where(hour.deliverable > 0, before + limit[RISE], jnp.inf)) - low
    shifted = hour._replace(
        span=span._replace(segments=reached - skipped).joined(),
        cost=cost._replace(segments=cost.segments + 2 * curvature.segments * skipped).joined(),
        required=hour.required - added(hour.level_rows, low),
        limit=hour.limit.at[TOP].set(top),
        binding=jnp.zeros_like(hour.binding).at[TOP].set(high - low + span.reserve > top),
    )
    return shifted, skipped
