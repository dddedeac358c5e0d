"""The kernel that prices one scenario quickly: a climb on part of the fleet in float32, then the whole fleet's bound.

Any multipliers within their ranges prove a bound. So only the bound needs every unit, and float64.
"""

from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Int

from jaxuc.pricing.climb import Climbed, Plan, climb
from jaxuc.pricing.dual import Market, Multipliers, hard_dual
from jaxuc.pricing.layout import Units
from jaxuc.pricing.rows import within_penalties
from jaxuc.pricing.smoothing import Scalar
from jaxuc.pricing.units import Hourly

Tree = TypeVar("Tree")


class Groundwork(NamedTuple):
    """What all scenarios of a case share."""

    whole: Units
    part: Units  # in float32
    tolled: Int[np.ndarray, " ramped"]  # the whole's row of tolls for each of the part's, or a number past its last
    start: Multipliers  # of the whole


class Quick(NamedTuple):
    """The part's climb, without its tolls, and what its multipliers give for the whole fleet."""

    part: Climbed
    bound: Scalar
    level: Hourly


def in_float32(arrays: Tree) -> Tree:
    """Whole numbers and truth values stay as they are."""
    return jax.tree.map(lambda x: x.astype(np.float32) if x.dtype == np.float64 else x, arrays)


def price_quickly(groundwork: Groundwork, market: Market, plan: Plan) -> Quick:
    """The units that the part leaves out keep their tolls."""
    whole, part, tolled, start = groundwork
    tolls = jax.tree.map(lambda toll: toll.at[tolled].get(mode="fill", fill_value=0), start.tolls)
    found = climb(part, *in_float32((market, start._replace(tolls=tolls), plan)))
    price, tolls, water = jax.tree.map(lambda values: values.astype(jnp.float64), found.multipliers)
    price = jnp.clip(price, market.rows.lowest_price, market.rows.highest_price)  # float32 may round a limit outwards
    price = within_penalties(market.rows, price)
    tolls = jax.tree.map(lambda old, new: old.at[tolled].set(new, mode="drop"), start.tolls, tolls)
    bound, level = hard_dual(whole, market, Multipliers(price, tolls, water))
    return Quick(found._replace(multipliers=Multipliers(price, None, water)), bound, level.astype(jnp.float32))  # type: ignore[arg-type]
