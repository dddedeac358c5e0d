"""The time limit."""

import math
import time

from jaxuc.runtime.stopping import checkpoint
from jaxuc.runtime.threads import core_count


class Deadline:
    """A moment on the monotonic clock. Call it to ask whether it has passed; abandoned work ends there."""

    def __init__(self, seconds: float | None) -> None:
        self.end = time.monotonic() + (math.inf if seconds is None else seconds)

    def __call__(self) -> bool:
        checkpoint()
        return time.monotonic() >= self.end

    def share(self, waiting: int) -> "Deadline":
        """An even share of the time left, for one of so many tasks that are spread over the cores."""
        return Deadline(self.left / max(waiting / core_count(), 1))

    @property
    def left(self) -> float:
        """Seconds to go."""
        return max(self.end - time.monotonic(), 0)
