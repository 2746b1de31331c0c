"""One episode of a world, or of several side by side, on the simulator's stepper."""

from collections.abc import Sequence
from typing import Any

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


class Episode:
    """Arrays have a row for each cloudlet. Making it plays slot 0."""

    def __init__(
        self,
        world: World,
        cells: Ints,
        limits: FleetLimits,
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
        self._shares = Shares(self.stepper.slot, self._first_ids)

    def observe(self, shape: Any) -> tuple[Observations, dict[str, Any]]:
        """Begin the next slot. Return the observations, and the infos as columns."""
        views, count = self.stepper.views(), len(self.world.fleet)
        self._masks = self._observer.masks(views, views.member_rows, count)
        figures = {"coverage": self._shares.coverage, "seed": self._seeds}
        if self._shares.deadline_met is not None:
            figures["deadline_met"] = self._shares.deadline_met
        if self._metrics and self.stepper.done:
            figures |= {name: np.array([value]) for name, value in self._metrics.values().items()}
        infos = {name: each.repeat(count // len(each)) for name, each in figures.items()}
        observations = self._observer.observations(views, views.member_rows, count, shape)
        return observations, {**infos, "action_mask": self._masks.copy()}

    def step(self, actions: Ints, reward: Reward) -> Floats:
        """Finish the slot, and return the rewards."""
        stepper = self.stepper
        views = stepper.views()
        cells = self._observer.cells(views, views.member_rows, self._masks, actions)
        slot = stepper.step(stepper.resolve(cells))
        if self._metrics:
            self._metrics.add(slot)
        self._shares = Shares(slot, self._first_ids)
        return reward.of(slot, self._shares, self.world.rules)
