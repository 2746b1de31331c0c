"""The engine that stays in the calling process."""

from collections.abc import Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from dataclasses import dataclass, field

from flocklet.agents.mailbox import Mailbox, Topic
from flocklet.agents.squad import Squad
from flocklet.coordinator.policy import CentralPolicy, coordinate
from flocklet.engines.partition import Partition
from flocklet.engines.sizing import usable_cores
from flocklet.simulation.policies import Policy
from flocklet.simulation.warm_up import warm_up
from flocklet.world.records import Records
from flocklet.world.rules import Rules
from flocklet.world.slot import Controller, Moves, Snapshot
from flocklet.world.spatial_index import build_index


@dataclass(frozen=True)
class LocalEngine:
    """One squad for the whole fleet, or one on each thread where the fleet is large."""

    threads: int = field(default_factory=usable_cores)
    least_squad: int = 4000
    """With fewer cloudlets than this, a thread costs more than it saves."""

    @contextmanager
    def swarm(self, policy: Policy, rules: Rules, fleet: Records) -> Iterator[Controller]:
        """Run a distributed policy. A user's function holds the GIL, so it gets one thread."""
        squads = 1 if policy.written_by_user else min(self.threads, len(fleet) // self.least_squad)
        warm_up(policy.warm_up_name, rules.arrival_chance < 1, squads > 1)
        if squads <= 1:
            yield _OneSquad(Squad(policy.make, rules, fleet))
            return
        with closing(ThreadedSquads(policy, rules, fleet, squads)) as controller:
            yield controller

    @contextmanager
    def coordinator(self, policy: Policy, rules: Rules) -> Iterator[Controller]:
        """Run a central policy."""
        warm_up(policy.warm_up_name)
        yield _Coordinator(policy.make(rules))


@dataclass(frozen=True)
class _OneSquad:
    squad: Squad

    def advance(self, snapshot: Snapshot) -> Moves:
        return self.squad.advance(snapshot.slot, snapshot.cloudlet_index, snapshot.device_index)


@dataclass(frozen=True)
class _Coordinator:
    policy: CentralPolicy

    def advance(self, snapshot: Snapshot) -> Moves:
        return coordinate(self.policy, snapshot)


class ThreadedSquads:
    """A thread for each squad. They exchange the same batches as actors do."""

    def __init__(self, policy: Policy, rules: Rules, fleet: Records, squads: int) -> None:
        self._partition = partition = Partition(fleet, squads)
        self._mailboxes = [
            Mailbox(squad, partition.squad_of, self._send) for squad in range(squads)
        ]
        self._squads = [
            Squad(policy.make, rules, fleet.take(members), mailbox)
            for members, mailbox in zip(partition.members, self._mailboxes, strict=True)
        ]
        self._threads = ThreadPoolExecutor(squads, "flocklet-squad")

    def advance(self, snapshot: Snapshot) -> Moves:
        """Play one slot in all squads at once."""
        partition, fleet = self._partition, snapshot.cloudlets
        nearby = partition.around_each(fleet, snapshot.cloudlet_index, partition.swarm_reach)
        slots = [
            self._threads.submit(
                squad.advance, snapshot.slot, build_index(cloudlets), snapshot.device_index
            )
            for squad, cloudlets in zip(self._squads, nearby, strict=True)
        ]
        # The others may be waiting for a squad that failed, so its error is raised first.
        for finished in wait(slots, return_when=FIRST_EXCEPTION).done:
            finished.result()
        return partition.combine(slot.result() for slot in slots)

    def close(self) -> None:
        """End the threads."""
        for mailbox in self._mailboxes:
            mailbox.cancel()
        self._threads.shutdown()

    def _send(self, to: int, topic: Topic, sender: int, batch: bytes) -> None:
        self._mailboxes[to].deliver(topic, sender, batch)
