"""The simulation's core, which plays a world one slot at a time. docs/model.md has the rules."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from flocklet.agents.policy import DistributedPolicy
from flocklet.agents.squad import Squad
from flocklet.agents.views import Views
from flocklet.metrics.load_balance import LoadBalance
from flocklet.metrics.movement import Movement
from flocklet.metrics.network import Network
from flocklet.metrics.service import Service
from flocklet.models.association.nearest import associate, associate_priority_first
from flocklet.models.depots.trips import Depots
from flocklet.models.energy import Batteries
from flocklet.models.faults import Failures
from flocklet.models.latency.model import Latency
from flocklet.models.priority import PriorityService
from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.simulation.prefetch import PrefetchedCrowd
from flocklet.simulation.world import World
from flocklet.world.devices import carry_over
from flocklet.world.records import CLOUDLET, DEVICE, Records, copy_of, fly, placed
from flocklet.world.slot import Metrics, Moves, Slot, SlotModel, Snapshot
from flocklet.world.spatial_index import Index, build_index


def slot_models(world: World) -> list[SlotModel]:
    """Return all that is worked out in every slot, in the order of the slots table's columns."""
    keys, rules, seconds = world.keys, world.rules, world.keys.trace.slot_seconds
    batteries = Batteries(keys.fleet, len(world.fleet), rules.grid.cell, seconds)
    models = [
        Failures(keys.faults, keys.fleet.count, rules.seeds or [rules.seed]),
        Service(),
        Movement(),
        batteries,
        Network(),
        LoadBalance(),
    ]
    if rules.priorities is not None:
        models.append(PriorityService())
    if keys.has_tasks:
        models.append(Latency(keys.tasks, keys.channel, rules.grid, seconds))
    if world.depots is not None:
        models.append(Depots(world.depots, keys.fleet, batteries, world.fleet, rules))
    return models


class Stepper:
    """A run in progress. Making it plays slot 0, with the fleet at the (cloudlets, 3) `cells`.

    Whoever decides for the fleet then drives it, a controller or the caller::

        while not stepper.done:
            stepper.step(controller.advance(stepper.snapshot()))

        while not stepper.done:
            stepper.step(stepper.resolve(my_cells(stepper.views())))
    """

    slot: Slot
    """The last slot that was played."""

    def __init__(
        self,
        world: World,
        cells: Ints,
        prefetch: bool = False,
        models: list[SlotModel] | None = None,
    ) -> None:
        self.table: dict[str, list[float]] = defaultdict(list)
        """The slots table so far."""
        self._world, self._models, self._slots = (
            world,
            models or slot_models(world),
            len(world.crowd),
        )
        self._depots = next((model for model in self._models if isinstance(model, Depots)), None)
        self._crowd = PrefetchedCrowd(world, prefetch)
        self._number, self._devices = 0, np.empty(0, DEVICE)
        self._cloudlets = placed(world.fleet, cells)
        self._cloudlet_index = build_index(self._cloudlets)
        self._begun: tuple[Snapshot, Floats] | None = None
        self._views: Views | None = None
        self.step(Moves(np.ascontiguousarray(cells, np.int64)))

    @property
    def done(self) -> bool:
        """Whether every slot has been played."""
        return self._number == self._slots

    def snapshot(self) -> Snapshot:
        """Return the whole world in the next slot, before the cloudlets move."""
        return (self._begun or self._begin())[0]

    def views(self) -> Views:
        """Return what each cloudlet in the air knows, once it has sensed and exchanged reports.

        After the last slot, the crowd stands still for one more look.
        """
        if self._views is None:
            last = self._cloudlets, self._cloudlet_index, self._devices
            now = (
                Snapshot(self._number, *last, build_index(last[2]), last[2])
                if self.done
                else self.snapshot()
            )
            self._views = self._squad.observe(now.slot, now.cloudlet_index, now.device_index)
        return self._views

    def resolve(self, cells: Ints) -> Moves:
        """Settle who goes where, given a cell that each cloudlet of `views` may fly to."""
        return self._squad.resolve(self.views(), cells, np.zeros(len(cells)))

    def step(self, moves: Moves) -> Slot:
        """Finish the slot: the cloudlets fly, the devices associate, and the slot is recorded."""
        now, positions = self._begun or self._begin()
        self._crowd.work_ahead()
        cloudlets, squares = self._fly(now, moves.cells)
        index = build_index(cloudlets)
        load, priority = self._associate(now, cloudlets, index)
        fleet, crowd = (cloudlets, index, moves, squares, load), (now.devices, positions, priority)
        self.slot = Slot(now.slot, *fleet, *crowd, {}, {})
        self.table["slot"].append(now.slot)
        for model in self._models:
            for name, value in model.update(self.slot).items():
                self.table[name].append(value)

        self._number, self._begun, self._views = now.slot + 1, None, None
        self._cloudlets, self._cloudlet_index, self._devices = cloudlets, index, now.devices
        return self.slot

    def summary(self) -> Metrics:
        """Return the metrics of the slots that have been played."""
        return {k: v for model in self._models for k, v in model.summary(self.table).items()}

    def close(self) -> None:
        """End the thread that `prefetch` started."""
        self._crowd.close()

    def _begin(self) -> tuple[Snapshot, Floats]:
        """Begin a slot: the crowd moves, and cloudlets land, take off or leave for a depot."""
        if self.done:
            raise RuntimeError("every slot has been played")
        positions, devices, device_index = self._crowd.next_slot()
        carry_over(self._devices, devices, device_index)
        cloudlets, index = self._cloudlets, self._cloudlet_index
        answers = [model.grounded(self._number) for model in self._models]
        if grounded := [flags for flags in answers if flags is not None]:
            cloudlets = copy_of(cloudlets, CLOUDLET)
            cloudlets["active"] = ~np.any(grounded, axis=0)
            if self._depots and self._number:  # To a policy, one that is on a trip has landed.
                cloudlets["active"] &= ~self._depots.take_over(cloudlets)
            index = build_index(cloudlets)
        now = Snapshot(self._number, cloudlets, index, devices, device_index, self._devices)
        self._begun = now, positions
        return self._begun

    def _fly(self, now: Snapshot, cells: Ints) -> tuple[Records, Ints]:
        """Return the fleet after the policy's moves and the trips', and the moves' squares."""
        if self._depots is None:
            return fly(now.cloudlets, cells)
        cells, in_air = self._depots.fly(now.slot, now.cloudlets, cells)
        cloudlets, squares = fly(now.cloudlets, cells)
        cloudlets["active"] = in_air
        return cloudlets, squares

    def _associate(self, now: Snapshot, fleet: Records, index: Index) -> tuple[Ints, Bools | None]:
        """Return each cloudlet's load, and which devices have priority."""
        rules = self._world.rules
        if rules.priorities is None:
            return associate(now.devices, now.device_index, fleet, index, rules.sticky), None
        priority = rules.priorities.of(now.slot, now.devices["id"])
        return associate_priority_first(now.devices, priority, fleet, index, rules.sticky), priority

    @cached_property
    def _squad(self) -> Squad:
        return Squad(DistributedPolicy, self._world.rules, self._world.fleet)
