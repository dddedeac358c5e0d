"""The boxes' columns."""

import numpy as np
from jaxtyping import Int

from jaxuc.exact.program import Program
from jaxuc.model.boxes import Boxes


def add_boxes(program: Program, boxes: Boxes) -> Int[np.ndarray, "hour box"]:
    """Add each box's MW, at its cost."""
    return program.columns(np.ones(boxes.low.shape, bool), boxes.high, low=boxes.low, cost=boxes.cost)
