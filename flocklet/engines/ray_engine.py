"""The engine that puts cloudlets and the coordinator in Ray actors.

The driver plays the physical world: it shows each squad its surroundings and keeps the slot clock.
Messages go from actor to actor, and the driver neither relays nor decides.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Self

import msgpack
import numpy as np

from flocklet.agents import actor as cloudlet
from flocklet.coordinator import actor as coordinator
from flocklet.engines.actor_pool import START_SECONDS, ActorPool
from flocklet.engines.hosts import Hosts
from flocklet.engines.partition import Partition
from flocklet.engines.sizing import actor_count, check_memory, usable_cores
from flocklet.simulation.policies import Policy
from flocklet.simulation.warm_up import warm_up
from flocklet.user_code.sending import pickled_for_workers
from flocklet.world.records import Records
from flocklet.world.rules import Rules
from flocklet.world.slot import Controller, Moves, Snapshot

_SHARED_FROM_BYTES = 100_000
"""Ray puts an argument this large in shared memory."""


class RayEngine:
    """Needs a running Ray. Its actors last until the ``with`` block ends."""

    def __init__(self, actors: int | None, timeout: float) -> None:
        self.threads = usable_cores()
        self.actors = actors
        self._hosts = hosts = Hosts("Its actors are restored on the other hosts.")
        self.cloudlets = ActorPool(cloudlet.CloudletActor, "cloudlet", timeout, hosts)
        self.coordinators = ActorPool(coordinator.CoordinatorActor, "coordinator", timeout, hosts)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.cloudlets.close()
        self.coordinators.close()

    @contextmanager
    def swarm(self, policy: Policy, rules: Rules, fleet: Records) -> Iterator[Controller]:
        """Run a distributed policy with an actor for each squad."""
        self._hosts.wait_for_one(START_SECONDS)
        hosts = self._hosts.usable
        squads = actor_count(self.actors, len(fleet), sum(host.cpus for host in hosts))
        check_memory(squads, sum(host.memory for host in hosts), "the cluster")
        partition = Partition(fleet, squads)
        load_kernels = partial(warm_up, policy.warm_up_name, rules.arrival_chance < 1, True)
        load_kernels()  # Compiled here, they are in the cache by the time the actors want them.
        shared = pickled_for_workers(policy.make), load_kernels, rules
        self.cloudlets.begin_run(
            [
                cloudlet.ActorSetup(*shared, fleet.take(members), squad, partition.squad_of)
                for squad, members in enumerate(partition.members)
            ]
        )
        yield _Swarm(self.cloudlets, partition)

    @contextmanager
    def coordinator(self, policy: Policy, rules: Rules) -> Iterator[Controller]:
        """Run a central policy in one actor."""
        setup = coordinator.ActorSetup(
            pickled_for_workers(policy.make), partial(warm_up, policy.warm_up_name), rules
        )
        self.coordinators.begin_run([setup])
        yield _Coordinator(self.coordinators)


@dataclass(frozen=True)
class _Swarm:
    pool: ActorPool
    partition: Partition

    def advance(self, snapshot: Snapshot) -> Moves:
        partition, fleet = self.partition, snapshot.cloudlets
        nearby = partition.around_each(fleet, snapshot.cloudlet_index, partition.swarm_reach)
        visible = partition.around_each(fleet, snapshot.device_index, partition.sensor_reach)
        arguments = [
            (msgpack.packb([snapshot.slot, cloudlets.tobytes()]), _for_sending(devices))
            for cloudlets, devices in zip(nearby, visible, strict=True)
        ]
        answers = self.pool.advance(snapshot.slot, arguments)
        return partition.combine(
            Moves(np.frombuffer(cells, np.int64).reshape(-1, 3), messages, size)
            for cells, messages, size in map(msgpack.unpackb, answers)
        )


def _for_sending(devices: Records) -> bytes | Records:
    return devices.tobytes() if devices.nbytes < _SHARED_FROM_BYTES else devices.view(np.uint8)


@dataclass(frozen=True)
class _Coordinator:
    pool: ActorPool

    def advance(self, snapshot: Snapshot) -> Moves:
        arguments = (
            snapshot.slot,
            snapshot.cloudlets,
            snapshot.devices,
            snapshot.previous,
            snapshot.previous_cloudlet,
        )
        moves: Moves = self.pool.advance(snapshot.slot, [arguments])[0]
        return moves
