"""Telling which runs take far longer than those that have finished."""

from collections.abc import Iterable

from flocklet.experiments.run_spec import RunSpec
from flocklet.simulation.policies import Kind

_FACTOR = 10
_FACTOR_IF_NONE_FINISHED = 3


class SlowRuns:
    """Compares a run with the slowest finished one of its policy or, failing that, of any."""

    def __init__(self) -> None:
        self._longest: dict[str, float] = {}

    def add(self, run: RunSpec, seconds: float) -> None:
        """Note how long a finished run took."""
        self._longest[run.policy.name] = max(self._longest.get(run.policy.name, 0), seconds)

    def among(self, running: Iterable[tuple[RunSpec, float]], least: float) -> dict[str, str]:
        """Describe each slow run that has taken `least` seconds, by name and slowest first."""
        slow = {}
        for run, seconds in sorted(running, key=lambda each: -each[1]):
            if seconds >= least and (others := self._contrast(run, seconds, least)):
                slow[run.name] = f"{run.name} has run for {seconds:,.0f} s, and {others}."
        return slow

    def _contrast(self, run: RunSpec, seconds: float, least: float) -> str | None:
        if run.policy.name in self._longest:
            longest, others = self._longest[run.policy.name], "run of its policy"
        elif run.policy.kind is Kind.PLANNED:  # A solver is meant to use its own time limit.
            return None
        elif self._longest:
            longest, others = max(self._longest.values()), "run"
        else:
            return "no run has finished" if seconds > _FACTOR_IF_NONE_FINISHED * least else None
        if seconds > _FACTOR * longest:
            return f"no finished {others} took more than {max(longest, 0.1):,.1f} s"
        return None
