"""A few neurons in place of the many cost segments that differ only in their slope.

Such segments fill in merit order, so those far from an hour's price can be merged. That changes nothing as long as
the price does not fall among the slopes of a merged neuron, and `Pool.is_exact` checks it afterwards.
"""

import numpy as np
from jaxtyping import Float

_MERGED_FROM = np.array([1, 3, 9, 27, 81, 243])  # on each side, a merged neuron begins so many slopes further out
_SLACK = 1e-7  # of a slope: a price this near to it is taken to equal it


class Pool:
    """In each hour, `width` neurons: one for each slope near the price `near`, and ever coarser ones further off.

    The segments come in order of slope.
    """

    def __init__(
        self,
        slope: Float[np.ndarray, " segment"],
        span: Float[np.ndarray, "segment hour"],
        near: Float[np.ndarray, " hour"],
        width: int,
    ) -> None:
        hours, single = len(near), width - 2 * len(_MERGED_FROM)
        self._slopes, starts, self._of_segment = np.unique(slope, return_index=True, return_inverse=True)
        by_slope, slopes = np.add.reduceat(span, starts), self._slopes[:, None]
        self._segment_span, self._is_offered = span, by_slope > 0

        # Only slopes that are on offer in an hour take up a place in it.
        place = self._is_offered.cumsum(0) - 1
        centre = (self._is_offered & (slopes < near)).sum(0)
        first = np.clip(centre - single // 2, 0, np.maximum(place[-1] + 1 - single, 0))
        offsets = np.arange(-len(slopes) - 1, len(slopes))
        edges = np.concatenate([1 - _MERGED_FROM[:0:-1], np.arange(single), single - 1 + _MERGED_FROM])
        neuron = np.searchsorted(edges, offsets, side="right")[place - first - offsets[0]]
        self._cell = neuron + width * np.arange(hours)  # the flat index in `span`, by slope and hour

        def by_neuron(values: np.ndarray) -> np.ndarray:
            return np.bincount(self._cell.ravel(), values.ravel(), hours * width).reshape(hours, width)

        self.span = by_neuron(by_slope)
        self.cost = by_neuron(by_slope * slopes) / np.where(self.span > 0, self.span, 1)

    def is_exact(self, price: Float[np.ndarray, " hour"]) -> bool:
        """Whether no neuron has both a slope below this price and one above, so that it is right for them unmerged."""
        margin, slack = price - self._slopes[:, None], _SLACK * np.abs(self._slopes[:, None])
        gains = np.zeros(self.span.size, bool)
        gains[self._cell[self._is_offered & (margin > slack)]] = True
        return not gains[self._cell[self._is_offered & (margin < -slack)]].any()

    def share_out(self, outputs: Float[np.ndarray, "hour neuron"]) -> Float[np.ndarray, "segment hour"]:
        """Each segment's part of its neuron's output."""
        filled = outputs / np.where(self.span > 0, self.span, 1)
        return filled.take(self._cell)[self._of_segment] * self._segment_span
