"""The simulation's core, which plays a world one slot at a time. docs/model.md has the rules."""

from collections import defaultdict
from collections.abc import Iterable
from copy import copy
from functools import cached_property
from typing import Any, get_args

import numpy as np

from flocklet.agents.policy import DistributedPolicy
from flocklet.agents.squad import Squad
from flocklet.agents.views import Views
from flocklet.metrics.registry import METRICS
from flocklet.models.candidates import Candidates
from flocklet.models.model import Model, Phase
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.simulation.prefetch import PrefetchedCrowd
from flocklet.simulation.world import World
from flocklet.world.devices import carry_over
from flocklet.world.metric import Metric, Metrics
from flocklet.world.records import CLOUDLET, DEVICE, Records, copy_of, fly, placed
from flocklet.world.slot import Flight, Moves, Slot, Snapshot
from flocklet.world.spatial_index import Index, build_index


class Stepper:
    """A run in progress. Making it plays slot 0, with the fleet at the (cloudlets, 3) `cells`.

    A slot has fixed phases: begin, decide, move, links, associate and measure. The models act in
    all but the second, which belongs to whoever drives the stepper, a controller or the caller::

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
        metrics: Iterable[type[Metric]] = METRICS,
    ) -> None:
        self.table: dict[str, list[float]] = defaultdict(list)
        """The slots table so far."""
        self._world, self._slots, models = world, len(world.crowd), _started(world)
        self._acting = {phase: [m for m in models if m.acts_in(phase)] for phase in get_args(Phase)}
        self._measuring = [
            *(metric.of_run(world.rules) for metric in metrics),
            *self._acting["measure"],
        ]
        self._noting = dict.fromkeys([*self._measuring, *models])
        self._link_memories: dict[Model, dict[Any, Any]] = defaultdict(dict)
        self._crowd = PrefetchedCrowd(world, prefetch)
        self._number, self._cloudlets = 0, placed(world.fleet, cells)
        self._cloudlet_index = build_index(self._cloudlets)
        self._previous = np.empty(0, DEVICE), np.empty(0, np.int32)
        self._begun: tuple[Snapshot, Floats] | None = None
        self._views: Views | None = None
        self.step(Moves(np.ascontiguousarray(cells, np.int64)))

    @property
    def done(self) -> bool:
        """Whether every slot has been played."""
        return self._number == self._slots

    def snapshot(self) -> Snapshot:
        """Return the whole world in the next slot, before the cloudlets move.

        After the last slot, the crowd stands still for one more look.
        """
        return (self._begun or self._begin())[0]

    def views(self) -> Views:
        """Return what each cloudlet in the air knows, once it has sensed and exchanged reports."""
        if self._views is None:
            now = self.snapshot()
            self._views = self._squad.observe(now.slot, now.cloudlet_index, now.device_index)
        return self._views

    def resolve(self, cells: Ints) -> Moves:
        """Settle who goes where, given a cell that each cloudlet of `views` may fly to."""
        return self._squad.resolve(self.views(), cells, np.zeros(len(cells)))

    def step(self, moves: Moves) -> Slot:
        """Finish the slot: the cloudlets fly, the devices associate, and the slot is measured."""
        if self.done:
            raise RuntimeError("every slot has been played")
        now, positions = self._begun or self._begin()
        self._crowd.work_ahead()
        cloudlets, index, squares = self._move(now, moves.cells)
        candidates = Candidates(now, cloudlets, index, positions, self._world.rules)
        self._links(candidates)
        chosen, load, can_connect = self._acting["associate"][-1].associate(candidates)
        self.slot = Slot(
            number=now.slot,
            cloudlets=cloudlets,
            cloudlet_index=index,
            moves=moves,
            squared_distance=squares,
            load=load,
            devices=now.devices,
            cloudlet=chosen,
            can_connect=can_connect,
            pairs=candidates.kept,
            positions=positions,
            priority=candidates.priority,
            device_columns={},
            cloudlet_columns={},
        )
        self._measure(self.slot)
        self._number, self._begun, self._views = now.slot + 1, None, None
        self._cloudlets, self._cloudlet_index = cloudlets, index
        self._previous = now.devices, chosen
        return self.slot

    def summary(self) -> Metrics:
        """Return the metrics of the slots that have been played."""
        return {k: v for each in self._measuring for k, v in each.summary(self.table).items()}

    def notes(self) -> tuple[str, ...]:
        """Return what the models and metrics have to say about those slots."""
        return tuple(note for each in self._noting for note in each.notes_on_run())

    def close(self) -> None:
        """End the thread that `prefetch` started."""
        self._crowd.close()

    def _begin(self) -> tuple[Snapshot, Floats]:
        """The crowd moves, and cloudlets go out of service or come back."""
        cloudlets, index = self._cloudlets, self._cloudlet_index
        if self.done:
            positions, devices = self.slot.positions, copy_of(self.slot.devices, DEVICE)
            device_index = build_index(devices)
        else:
            positions, devices, device_index = self._crowd.next_slot()
        carry_over(*self._previous, devices, device_index)
        if self._acting["begin"] and not self.done:
            grounded = np.zeros(len(cloudlets), np.bool_)
            for model in self._acting["begin"]:
                grounded = model.begin(self._number, cloudlets, grounded)
            cloudlets = copy_of(cloudlets, CLOUDLET)
            cloudlets["active"] = ~grounded
            index = build_index(cloudlets)
        now = Snapshot(self._number, cloudlets, index, devices, device_index, *self._previous)
        self._begun = now, positions
        return self._begun

    def _move(self, now: Snapshot, cells: Ints) -> tuple[Records, Index, Ints]:
        """Return the fleet where the policy and the models take it, and each move's square."""
        before = now.cloudlets
        if self._acting["move"]:
            flight = Flight(cells, before["active"].copy())
            for model in self._acting["move"]:
                flight = model.move(now, flight)
            before, cells = copy_of(before, CLOUDLET), flight.cells
            before["active"] = flight.in_air
        after = np.empty(len(before), CLOUDLET)
        return after, *_fly_and_index(before, cells, after)

    def _links(self, candidates: Candidates) -> None:
        """Drop the pairs that cannot connect."""
        for model in self._acting["links"]:
            links = candidates.as_links(type(model).__name__, self._link_memories[model])
            candidates.keep(model.links(links))

    def _measure(self, slot: Slot) -> None:
        self.table["slot"].append(slot.number)
        for each in self._measuring:
            for name, value in each.measure(slot).items():
                self.table[name].append(value)

    @cached_property
    def _squad(self) -> Squad:
        return Squad(DistributedPolicy, self._world.rules, self._world.fleet)


@kernel
def _fly_and_index(before: Records, cells: Ints, after: Records) -> tuple[Index, Ints]:
    squares = fly(before, cells, after)
    return build_index(after), squares


def _started(world: World) -> list[Model]:
    """Return a copy of each of the world's models, with the state of a new run."""
    models: list[Model] = []
    for model in map(copy, world.models):
        model.start(world.rules, world.fleet, tuple(models))
        models.append(model)
    return models
