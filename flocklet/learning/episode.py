"""One episode of a world, or of several side by side, on the simulator's stepper."""

from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np

from flocklet.learning.episode_metrics import EpisodeMetrics
from flocklet.learning.ground import Ground
from flocklet.learning.observation import Observations
from flocklet.learning.observer import ObservationFunction, Observer
from flocklet.learning.rewards import Reward, Shares
from flocklet.learning.side_by_side import SideBySide
from flocklet.metrics.registry import METRICS
from flocklet.runtime.arrays import Floats, Ints
from flocklet.simulation.stepper import Stepper
from flocklet.simulation.world import World
from flocklet.user_code.functions import UserFunction
from flocklet.world.rules import FleetLimits
from flocklet.world.service_counts import ServiceCounts


class Episode:
    """Arrays have a row for each cloudlet. Making it plays slot 0."""

    def __init__(
        self,
        world: World,
        cells: Ints,
        limits: FleetLimits,
        reward: Reward,
        function: ObservationFunction | None = None,
        ground: Ground | None = None,
        metrics: Sequence[UserFunction] = (),
    ) -> None:
        self.world = world
        self.stepper = Stepper(world, cells, metrics=METRICS if metrics else ())
        self._metrics = EpisodeMetrics(world, self.stepper, metrics) if metrics else None
        self._observer = Observer(world.rules, world.fleet, limits, function, ground)
        self._seeds = np.array(world.rules.seeds)
        self._first_ids = (
            world.shifts[:, 0].copy() if isinstance(world, SideBySide) else np.zeros(1, np.int64)
        )
        self._reward, self._counts = reward, ServiceCounts() if reward.needs_counts else None
        self._shares = Shares(self.stepper.slot, self._first_ids, self._counts)
        self.actions: list[Ints] = []
        """Those of each step so far. With the seeds, they are all that a copy needs."""
        self._own_observations: Observations | None = None
        self._has_function = function is not None

    def observe(self, shape: Any) -> tuple[Observations, dict[str, Any]]:
        """Begin the next slot, if need be. Return the observations, and the infos as columns."""
        views, count = self.stepper.views(), len(self.world.fleet)
        self._masks = self._observer.masks(views, views.member_rows, count)
        figures = {"coverage": self._shares.coverage, "seed": self._seeds}
        if self._shares.deadline_met is not None:
            figures["deadline_met"] = self._shares.deadline_met
        if self._metrics and self.stepper.done:
            figures |= {name: np.array([value]) for name, value in self._metrics.values.items()}
        infos = {name: each.repeat(count // len(each)) for name, each in figures.items()}
        observations = self._own_observations
        if observations is None:
            observations = self._observer.observations(views, views.member_rows, count, shape)
        if self._has_function:  # It may change its memory, so it is asked only once in a slot.
            self._own_observations, observations = observations, observations.copy()
        return observations, {**infos, "action_mask": self._masks.copy()}

    def step(self, actions: Ints) -> Floats:
        """Finish the slot, and return the rewards."""
        self.play(actions)
        return self._reward.of(self.stepper.slot, self._shares, self.world.rules)

    def play(self, actions: Ints) -> None:
        """Finish the slot, once it has been observed."""
        stepper = self.stepper
        views = stepper.views()
        cells = self._observer.cells(views, views.member_rows, self._masks, actions)
        slot = stepper.step(stepper.resolve(cells))
        if self._metrics:
            self._metrics.add(slot)
        self._shares, self._own_observations = Shares(slot, self._first_ids, self._counts), None
        self.actions.append(actions)

    def replayed(self, actions: Iterable[Ints], shape: Any) -> Self:
        """Play these steps of an earlier episode of the same worlds, and return this one."""
        self.observe(shape)
        for each in actions:
            self.play(each)
            self.observe(shape)
        return self
