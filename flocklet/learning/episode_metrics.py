"""Users' metrics of an episode, which are given it as a `Run`."""

import math
from collections.abc import Sequence
from functools import cached_property

from flocklet.results.layout import InMemory
from flocklet.results.recording import Recorder, describe_run
from flocklet.results.user_metrics import with_metrics
from flocklet.runtime.errors import RunError
from flocklet.simulation.measurements import Measurements, measured_by
from flocklet.simulation.policies import Kind, Policy
from flocklet.simulation.stepper import Stepper
from flocklet.simulation.world import World
from flocklet.user_code.functions import UserFunction
from flocklet.user_code.parameters import Parameters
from flocklet.world.slot import Slot

_AGENTS = Policy("agents", Kind.DISTRIBUTED, None, Parameters("agents"))


class EpisodeMetrics:
    """Keeps an episode's tables in memory. Its run has no timings, as the caller decides."""

    def __init__(self, world: World, stepper: Stepper, metrics: Sequence[UserFunction]) -> None:
        self._world, self._stepper, self._metrics = world, stepper, metrics
        self._store = InMemory()
        self._recorder = Recorder(self._store, metrics_only=False)
        self.add(stepper.slot)

    def add(self, slot: Slot) -> None:
        """Record a slot."""
        self._recorder.add(slot)

    @cached_property
    def values(self) -> dict[str, float]:
        """After the last slot, the metrics by name. An undefined one is NaN."""
        world, (summary, slots) = self._world, measured_by(self._stepper)
        measured = Measurements(summary, slots, {"slot": slots["slot"]}, world.notes)
        names = {"run": "episode", "scenario": world.case.name, "policy": _AGENTS.name}
        labels, files = (
            {**names, "seed": world.rules.seed},
            self._recorder.finish(measured, world.crowd.names),
        )
        description = describe_run(labels, world, _AGENTS, measured, files)
        row = with_metrics(description, self._store, self._metrics)["summary"]
        if "action_mask" in row:
            raise RunError("The name 'action_mask' is taken in the infos. Rename the metric.")
        own = [name for name in row if name not in description["summary"]]
        return {name: math.nan if row[name] is None else float(row[name]) for name in own}
