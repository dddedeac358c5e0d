"""On a grid, rows and boxes are padded to a few sizes, so that a growing watch seldom compiles again.

A row of padding has its price held at zero, and a box of padding has no range.
"""

from typing import NamedTuple

import jax

from jaxuc.model.system import System
from jaxuc.pricing.boxes import PricedBoxes, plain_boxes
from jaxuc.pricing.dual import Market
from jaxuc.pricing.layout import Units
from jaxuc.runtime.padding import padded

_FEWEST_ROWS, _FEWEST_BOXES = 16, 64
_SPARE_ROWS, _SPARE_BOXES = 8, 32  # the least that a new size leaves free


class Room(NamedTuple):
    """The rows and the plain boxes that the kernels are compiled for."""

    rows: int
    boxes: int

    def of_units(self, units: Units) -> Units:
        """With zeros in the further rows."""
        output, reserve = (padded(values, self.rows, -1) for values in (units.output_in_row, units.reserve_in_row))
        return units._replace(output_in_row=output, reserve_in_row=reserve)

    def of_market(self, market: Market) -> Market:
        """With the further rows and boxes."""
        rows, stores = jax.tree.map(lambda values: padded(values, self.rows, -1), market.rows), market.stores
        if rows.same_line is not None:
            rows = rows._replace(same_line=padded(rows.same_line, self.rows, -2))
        boxes = jax.tree.map(lambda values: padded(values, self.boxes, -1), self._in_rows(market.boxes))
        return market._replace(
            rows=rows, boxes=boxes, stores=stores and stores._replace(rates=self._in_rows(stores.rates))
        )

    def _in_rows(self, boxes: PricedBoxes) -> PricedBoxes:
        return boxes._replace(output_in_row=padded(boxes.output_in_row, self.rows, -2))


def room_for(system: System, old: Room | None = None) -> Room:
    """The `old` sizes if they suffice. Otherwise both are chosen afresh, since either would compile again."""
    rows, boxes = len(system.rows.is_equality), len(plain_boxes(system))
    if system.network is None:
        return Room(rows, boxes)
    if old is not None and rows <= old.rows and boxes <= old.boxes:
        return old
    return Room(_size(rows + max(_SPARE_ROWS, rows // 4), _FEWEST_ROWS), _size(boxes + _SPARE_BOXES, _FEWEST_BOXES))


def _size(count: int, fewest: int) -> int:
    """A power of two, or for a large count one and a half of that."""
    power = max(1 << (count - 1).bit_length(), fewest)
    return 3 * power // 4 if power > 2 * fewest and 4 * count <= 3 * power else power
