"""Messages between squads that run at the same time, in threads or in actors."""

import threading
from collections import defaultdict
from collections.abc import Callable

from flocklet.runtime.arrays import Ints

Topic = tuple[int, int]
"""A slot and one of its rounds."""


class CancelledError(Exception):
    """The slot was cancelled while a squad waited for messages."""


class Mailbox:
    """One squad's incoming batches. `send` hands a batch to another squad's `deliver`."""

    def __init__(
        self, squad: int, squad_of: Ints, send: Callable[[int, Topic, int, bytes], None]
    ) -> None:
        self.squad, self.squad_of, self._send = squad, squad_of, send
        self._batches: dict[Topic, dict[int, bytes]] = defaultdict(dict)
        self._changed = threading.Condition()
        self._cancelled = False

    def swap(self, topic: Topic, outgoing: dict[int, bytes], senders: set[int]) -> list[bytes]:
        """Send a batch to each squad of `outgoing`, then wait for one from each of `senders`."""
        for squad, batch in outgoing.items():
            self._send(squad, topic, self.squad, batch)
        with self._changed:
            self._changed.wait_for(
                lambda: self._cancelled or senders <= self._batches[topic].keys()
            )
            if self._cancelled:
                raise CancelledError
            batches = self._batches.pop(topic)
        return [batches[sender] for sender in sorted(senders)]

    def deliver(self, topic: Topic, sender: int, batch: bytes) -> None:
        """Take in another squad's batch."""
        with self._changed:
            self._batches[topic][sender] = batch
            self._changed.notify()

    def cancel(self) -> None:
        """End any wait, now or later."""
        with self._changed:
            self._cancelled = True
            self._changed.notify()
