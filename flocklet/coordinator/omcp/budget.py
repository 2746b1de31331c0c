"""Dividing the time limit among stages. Work is counted, so that a seed gives the same plan."""

from collections.abc import Iterator

from flocklet.runtime.compiled import clock

_GRACE = 0.3
"""Until this share of a budget has passed, progress depends on the rounds done alone."""


class Budget:
    """A number of seconds, counted from now."""

    def __init__(self, seconds: float, deadline: float = float("inf")) -> None:
        self._seconds = seconds
        self._deadline = min(clock() + seconds, deadline)

    @property
    def left(self) -> float:
        """Seconds."""
        return max(self._deadline - clock(), 0.0)

    def part(self, share: float) -> "Budget":
        """Return a share of the whole, which starts now."""
        return Budget(share * self._seconds, self._deadline)

    def without(self, share: float) -> "Budget":
        """Return the same budget, but ending early enough to leave a share for later."""
        return Budget(self._seconds, self._deadline - share * self._seconds)

    def rounds(self, nanoseconds: float, most: float) -> Iterator[float]:
        """Yield, before each round of work, how far the work is from 0 to 1.

        Rounds that are expected to take `nanoseconds` each fill half of the budget. The other half
        lets a slower machine do the very same rounds, and so find the same plan.
        """
        count, seconds = int(min(self._seconds / 2 / nanoseconds * 1e9, most)), self.left
        for done in range(count):
            if not (left := self.left):
                return
            yield max(done / count, (1 - left / seconds - _GRACE) / (1 - _GRACE))
