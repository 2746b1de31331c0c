"""One episode of a world, or of several side by side, on the simulator's stepper."""

from typing import Any

import numpy as np

from flocklet.learning.ground import Ground
from flocklet.learning.observation import Observations
from flocklet.learning.observer import ObservationFunction, Observer
from flocklet.learning.rewards import Reward, Shares
from flocklet.learning.side_by_side import SideBySide
from flocklet.models.depots.trips import Depots
from flocklet.models.energy import Batteries
from flocklet.models.faults import Failures
from flocklet.models.latency.model import Latency
from flocklet.runtime.arrays import Floats, Ints
from flocklet.simulation.stepper import Stepper, slot_models
from flocklet.simulation.world import World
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
    ) -> None:
        self.world = world
        needed = (Failures, Latency, Depots, *[Batteries] * bool(world.keys.fleet.battery_joules))
        models = [model for model in slot_models(world) if isinstance(model, needed)]
        self.stepper = Stepper(world, cells, models=models)
        self._observer = Observer(world.rules, world.fleet, limits, function, ground)
        self._seeds = np.array(world.rules.seeds or [world.rules.seed])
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
        infos = {name: each.repeat(count // len(each)) for name, each in figures.items()}
        observations = self._observer.observations(views, views.member_rows, count, shape)
        return observations, {**infos, "action_mask": self._masks.copy()}

    def step(self, actions: Ints, reward: Reward) -> Floats:
        """Finish the slot, and return the rewards."""
        stepper = self.stepper
        before, views = stepper.snapshot(), stepper.views()
        cells = self._observer.cells(views, views.member_rows, self._masks, actions)
        slot = stepper.step(stepper.resolve(cells))
        self._shares = Shares(slot, self._first_ids)
        return reward.of(before, slot, self._shares, self.world.rules)
