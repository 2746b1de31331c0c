"""The pace at which a search cools."""

import math
from collections.abc import Iterator

from flocklet.static_placement.deadline import Deadline


def schedule(rounds: int, deadline: Deadline) -> Iterator[float]:
    """Yield progress from 0 to 1 by rounds, or by the clock if the rounds would not fit."""
    seconds = deadline.remaining()
    for done in range(1, rounds + 1):
        spent = 1 - deadline.remaining() / seconds if 0 < seconds < math.inf else float(not seconds)
        progress = spent if spent > max(done / rounds, 0.2) else done / rounds
        yield progress
        if progress >= 1:
            break
