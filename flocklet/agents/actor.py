"""A squad in a process of its own: the class of the cloudlets' Ray actors."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import cloudpickle
import msgpack
import numpy as np

from flocklet.agents.mailbox import CancelledError, Mailbox, Topic
from flocklet.agents.squad import Squad
from flocklet.runtime.arrays import Ints
from flocklet.user_code.calling import pickled_memory
from flocklet.world.records import CLOUDLET, DEVICE, Records, copy_of
from flocklet.world.rules import Rules
from flocklet.world.spatial_index import build_index


class ActorSetup(NamedTuple):
    """All that an actor needs to hold a squad for one run."""

    policy: bytes
    """A pickled `MakePolicy`."""
    warm_up: Callable[[], None]
    rules: Rules
    members: Records
    squad: int
    squad_of: Ints


class CloudletActor:
    """Runs with several threads, so that batches arrive while `advance` waits for them.

    Each `join` opens an attempt. What is left of earlier attempts is dropped, so a slot that a
    crash cut short can be played again from the memory that the last whole slot returned.
    """

    def __init__(self) -> None:
        self._attempt = -1
        self._mailbox: Mailbox | None = None

    def join(self, attempt: int, setup: ActorSetup, peers: list[Any], memory: bytes | None) -> None:
        """Begin a run, afresh or with the memory that it had."""
        self.leave()
        setup.warm_up()
        mailbox = Mailbox(setup.squad, setup.squad_of.copy(), partial(_send, peers, attempt))
        members = copy_of(setup.members, CLOUDLET)
        self._squad = Squad(cloudpickle.loads(setup.policy), setup.rules, members, mailbox)
        if memory is not None:
            self._squad.policy.memory = cloudpickle.loads(memory)
        self._attempt, self._mailbox = attempt, mailbox

    def advance(self, surroundings: bytes, devices: Any) -> tuple[bytes, bytes]:
        """Play a slot. Return the members' cells and their traffic as msgpack, and their memory.

        `surroundings` is the slot and the nearby cloudlets as msgpack. `devices` is raw records:
        bytes, which Ray passes fastest, or a large array, which it puts in shared memory.
        """
        squad, (slot, cloudlets) = self._squad, msgpack.unpackb(surroundings)
        nearby = build_index(np.frombuffer(bytearray(cloudlets), CLOUDLET))
        visible = build_index(copy_of(np.frombuffer(devices, DEVICE), DEVICE))
        try:
            moves = squad.advance(slot, nearby, visible)
        except CancelledError:
            return b"", b""  # Nobody reads this answer, and Ray would print an unread error.
        answer = msgpack.packb([moves.cells.tobytes(), moves.messages, moves.message_bytes])
        return answer, pickled_memory(squad.policy.memory, slot)

    def deliver(self, envelope: bytes) -> None:
        """Take in a batch from a neighbour's actor."""
        attempt, topic, sender, batch = msgpack.unpackb(envelope, use_list=False)
        mailbox = self._mailbox
        if mailbox and attempt == self._attempt:
            mailbox.deliver(topic, sender, batch)

    def leave(self) -> None:
        """Give up the present attempt. An answer also shows that the actor is alive."""
        self._attempt = -1
        if self._mailbox:
            self._mailbox.cancel()

    def ping(self) -> None:
        """Answer, to show that the actor is alive."""


def _send(peers: list[Any], attempt: int, to: int, topic: Topic, sender: int, batch: bytes) -> None:
    peers[to].deliver.remote(msgpack.packb([attempt, topic, sender, batch]))
