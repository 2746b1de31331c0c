"""A central policy in a process of its own: the class of the coordinator's Ray actor."""

from collections.abc import Callable
from typing import Any, NamedTuple

import cloudpickle

from flocklet.coordinator.policy import coordinate
from flocklet.user_code.calling import pickled_memory
from flocklet.world.records import CLOUDLET, DEVICE, Records, copy_of
from flocklet.world.rules import Rules
from flocklet.world.slot import Association, Moves, Snapshot
from flocklet.world.spatial_index import build_index


class ActorSetup(NamedTuple):
    """All that the actor needs to coordinate one run."""

    policy: bytes
    """A pickled `MakePolicy`."""
    warm_up: Callable[[], None]
    rules: Rules


class CoordinatorActor:
    """Returns its memory with every slot, so that another can take over from there."""

    def join(self, attempt: int, setup: ActorSetup, peers: list[Any], memory: bytes | None) -> None:
        """Begin a run, afresh or with the memory that it had."""
        setup.warm_up()
        self._policy = cloudpickle.loads(setup.policy)(setup.rules)
        if memory is not None:
            self._policy.memory = cloudpickle.loads(memory)

    def advance(
        self,
        slot: int,
        cloudlets: Records,
        devices: Records,
        previous: Records,
        previous_cloudlet: Association,
    ) -> tuple[Moves, bytes]:
        """Play a slot; return the fleet's moves and the policy's memory."""
        fleet, crowd = copy_of(cloudlets, CLOUDLET), copy_of(devices, DEVICE)
        before = copy_of(previous, DEVICE), previous_cloudlet.copy()
        now = Snapshot(slot, fleet, build_index(fleet), crowd, build_index(crowd), *before)
        return coordinate(self._policy, now), pickled_memory(self._policy.memory, slot)

    def leave(self) -> None:
        """Give up the run. Nothing waits here, so there is nothing to cancel."""

    def ping(self) -> None:
        """Answer, to show that the actor is alive."""
