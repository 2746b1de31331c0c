"""The rounds of an annealing run."""

from collections.abc import Iterator

from flocklet.static_placement.deadline import Deadline


class Schedule:
    """Yields a temperature for each round, falling geometrically from `hot` to `cold`.

    With enough time every round runs, so the result repeats. If time is short, rounds are skipped
    in the second half, so that the search still ends at a low temperature.
    """

    def __init__(self, hot: float, cold: float, rounds: int, deadline: Deadline) -> None:
        self._temperatures = [hot * (cold / hot) ** (step / (rounds - 1)) for step in range(rounds)]
        self._deadline = deadline
        self._shortened = False

    def __iter__(self) -> Iterator[float]:
        allowed, rounds = self._deadline.remaining(), len(self._temperatures)
        for step, temperature in enumerate(self._temperatures):
            left = self._deadline.remaining()
            if left > 0 and left >= allowed / 2 * (1 - step / rounds):
                yield temperature
            else:
                self._shortened = True

    def notes(self) -> list[str]:
        """Tell the user if the clock, and not only the seed, has shaped the result."""
        if self._shortened or self._deadline.passed():
            return ["The time limit shortened the search, so the result may not repeat."]
        return []
