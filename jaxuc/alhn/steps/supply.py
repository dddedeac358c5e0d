"""A first price for each hour, read off the committed fleet's supply curve."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxuc.alhn.hourly.neurons import Network, total

_GRID_POINTS = 64
_SORTED_CORNERS = 256  # sorting is slow in XLA, and a sample places the grid as well
_SATURATED = 15.0  # σU beyond which an output is within 1e-13 spans of its limit
_SLACK_MW = 1e-6


class SupplyTable(NamedTuple):
    """The share of its span that each neuron supplies at each price of a grid.

    At the grid's two ends every neuron is saturated, so they bracket every solution.
    """

    grid: Float[Array, " point"]
    share: Float[Array, "unit point"]


def tabulate(network: Network) -> SupplyTable:
    """Tabulate each neuron over its widest range. The grid follows the corners of the curves."""
    blur, margin = 1 / network.slope, _SATURATED / network.slope
    first = network.b + 2 * network.c * network.low.max(0) - blur
    last = first + 2 * network.c * network.span.max(0) + 2 * blur
    corners = jnp.concatenate([first, last])
    sample = jnp.sort(corners[np.random.default_rng(0).permutation(corners.size)[:_SORTED_CORNERS]])
    inner = sample[np.linspace(0, sample.size - 1, min(sample.size, _GRID_POINTS - 2)).round().astype(int)]
    grid = jnp.concatenate([first.min()[None] - margin, inner, last.max()[None] + margin])
    return SupplyTable(grid, jnp.clip((grid[None] - first[:, None]) / (last - first)[:, None], 0, 1))


def read_price(network: Network, table: SupplyTable) -> Float[Array, " hour"]:
    """Interpolate the supply curve, one matrix product, at the demand.

    On a plateau the price is its middle. With every neuron at one limit it is just past the
    last to arrive there.
    """
    supply = network.span @ table.share
    most = supply[:, -1]
    wanted = network.demand - total(network.low)
    levels = jnp.clip(jnp.stack([wanted - _SLACK_MW, wanted + _SLACK_MW]), _SLACK_MW, most[None] - _SLACK_MW)
    climbed = (levels[..., None] - supply[None, :, :-1]) / jnp.maximum(jnp.diff(supply), 1e-12)[None]
    price = table.grid[0] + (jnp.clip(climbed, 0, 1) @ jnp.diff(table.grid)).mean(0)
    side = (wanted >= most - _SLACK_MW) * 1.0 - (wanted <= _SLACK_MW)
    return jnp.clip(price + side * _SATURATED / network.slope, table.grid[0], table.grid[-1])
