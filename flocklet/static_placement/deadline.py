"""The time that a method has left."""

import math

from flocklet.runtime.compiled import clock


class Deadline:
    """A countdown that starts when it is made. With no argument it never ends.

    It pauses while kernels compile, so a method's first run gives the same answer as its next.
    """

    def __init__(self, seconds: float = math.inf) -> None:
        self._start = clock()
        self._seconds = seconds

    def elapsed(self) -> float:
        """Return the seconds since the start."""
        return clock() - self._start

    def remaining(self) -> float:
        """Return the seconds left, never less than 0."""
        return max(self._seconds - self.elapsed(), 0.0)

    def passed(self) -> bool:
        """Tell whether the time is up."""
        return self.remaining() == 0.0

    def notes(self) -> list[str]:
        """Tell the user if the time is up."""
        return ["The time limit was reached, so the result may not repeat."] * self.passed()

    def share(self, fraction: float) -> "Deadline":
        """Return a deadline for one phase, which gets `fraction` of the time left."""
        return Deadline(self.remaining() * fraction)
