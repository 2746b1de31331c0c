"""A set of Ray actors that play slots together, and are replaced when they die."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from time import monotonic
from typing import Any

import ray
from ray.exceptions import (
    ActorUnschedulableError,
    GetTimeoutError,
    ObjectLostError,
    OutOfMemoryError,
    RayActorError,
    RayTaskError,
)

from flocklet.engines.hosts import Host, HostClosedError, HostLostError, Hosts
from flocklet.engines.worker_setup import THIS_FLOCKLET
from flocklet.runtime.errors import RunError

_LOSSES = (RayActorError, ObjectLostError, OutOfMemoryError, HostLostError)
_REFUSALS = (ActorUnschedulableError, HostClosedError)
"""Actors are replaced after these too, but they do not count as tries."""
_TRIES = 5
_POLL_SECONDS = 1.0
START_SECONDS = 600.0
"""Starting may include compiling every kernel on a new machine."""


class ActorPool:
    """Actors of one class, kept from run to run as they are slow to start.

    An actor answers each slot with its memory too. If any actor is lost, all go back to the
    memories of the last whole slot and play the slot again, so the run's tables do not change.
    """

    def __init__(self, kind: type, role: str, timeout: float, hosts: Hosts) -> None:
        # With no CPU to hold, any number can run at once. Spare threads take in messages.
        self._kind: Any = ray.remote(num_cpus=0, max_concurrency=4, enable_task_events=False)(kind)
        self._role, self._timeout, self._hosts = role, timeout, hosts
        self.actors: list[Any] = []
        self._places: dict[int, Host] = {}
        self._setups: Sequence[Any] = ()
        self._memories: list[bytes | None] = []
        self._attempt = 0

    def begin_run(self, setups: Sequence[Any]) -> None:
        """Begin a run with an actor for each setup."""
        self.actors += [
            self._start_actor(number) for number in range(len(self.actors), len(setups))
        ]
        self._setups, self._memories = setups, [None] * len(setups)
        self._retry(self._join, "the start")

    def advance(self, slot: int, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        """Play a slot, and return each actor's answer without its memory."""

        def play() -> list[Any]:
            calls = [actor.advance.remote(*each) for actor, each in zip(self.actors, arguments)]  # noqa: B905
            return self._gather(calls, self._timeout, f"slot {slot}")

        answers = self._retry(play, f"slot {slot}")
        self._memories = [memory for _, memory in answers]
        return [answer for answer, _ in answers]

    def close(self) -> None:
        """End the actors."""
        for actor in self.actors:
            ray.kill(actor)
        self.actors, self._places = [], {}

    def _start_actor(self, number: int) -> Any:
        """Put the actor where CPUs have the fewest. Holding none, it would land at random."""
        self._hosts.wait_for_one(START_SECONDS)
        self._places.pop(number, None)
        actors_on = Counter(self._places.values())
        host = min(self._hosts.usable, key=lambda each: (actors_on[each] / each.cpus, -each.cpus))
        self._places[number] = host
        return self._kind.options(**host.placement).remote()

    def _retry(self, work: Callable[[], list[Any]], when: str) -> list[Any]:
        """Do the work, again after each loss of actors. Any other failure ends the actors."""
        deaths, is_repeat = 0, False
        try:
            while deaths < _TRIES:
                try:
                    if is_repeat:
                        self._replace_lost_actors()
                        self._join()
                    self._check_hosts(is_overdue=False)
                    return work()
                except (*_LOSSES, *_REFUSALS) as loss:
                    deaths, is_repeat = deaths + (not isinstance(loss, _REFUSALS)), True
            raise RunError(
                f"A {self._role} actor died {_TRIES} times at {when}. Check that the policy does "
                "not crash its process, and that memory does not run out."
            )
        except BaseException:
            self.close()  # Some may be stuck, or still waiting for messages.
            raise

    def _join(self) -> list[Any]:
        self._attempt += 1
        peers, patience = self.actors[: len(self._setups)], max(self._timeout, START_SECONDS)
        set_up = _setting_up(THIS_FLOCKLET)
        self._gather([actor.__ray_call__.remote(set_up) for actor in peers], patience, "the start")
        # The others on a host then find the kernels in its cache. The driver has filled its own.
        firsts = {self._places[number].node: number for number in range(len(peers))}
        firsts.pop(self._hosts.own_node, None)
        warming = [
            peers[number].__ray_call__.remote(_calling(self._setups[number].warm_up))
            for number in firsts.values()
        ]
        self._gather(warming, patience, "the start")
        calls = [
            actor.join.remote(self._attempt, setup, peers, memory)
            for actor, setup, memory in zip(peers, self._setups, self._memories, strict=True)
        ]
        return self._gather(calls, patience, "the start")

    def _replace_lost_actors(self) -> None:
        self._hosts.update(at_once=True)
        deadline = monotonic() + min(self._timeout, START_SECONDS)
        for number, call in enumerate([actor.leave.remote() for actor in self.actors]):
            if not self._answers(number, call, deadline):
                ray.kill(self.actors[number])
                self.actors[number] = self._start_actor(number)

    def _answers(self, number: int, call: Any, deadline: float) -> bool:
        with suppress(*_LOSSES):
            while self._places[number] in self._hosts.usable:
                try:
                    ray.get(call, timeout=_POLL_SECONDS)
                    return True
                except ActorUnschedulableError:
                    self._hosts.note_refusal(self._places[number])
                    break
                except GetTimeoutError:
                    if monotonic() > deadline:
                        break
                self._hosts.update()
        return False

    def _check_hosts(self, is_overdue: bool) -> None:
        """A silent host is no fault of the policy's, so an overdue slot waits to learn of one."""
        if is_overdue:
            self._hosts.settle()
        self._hosts.update()
        if gone := set(self._places.values()) - set(self._hosts.usable):
            raise HostClosedError if gone <= self._hosts.closed else HostLostError

    def _gather(self, calls: list[Any], timeout: float, when: str) -> list[Any]:
        """Wait for every answer, but notice a failure at once, as others may be waiting on it."""
        deadline, pings = monotonic() + timeout, list[Any]()
        try:
            while True:
                with suppress(GetTimeoutError):
                    return list(ray.get(calls, timeout=min(_POLL_SECONDS, timeout)))
                # An actor can die after its answer but before its last message has left it.
                watched = calls + pings
                done, waiting = ray.wait(watched, num_returns=len(watched), timeout=0)
                ray.get(done)
                is_overdue = monotonic() > deadline
                self._check_hosts(is_overdue)
                if is_overdue:
                    raise RunError(self._timeout_message(calls, pings, waiting, timeout, when))
                if not set(pings) & set(waiting):
                    pings = [actor.ping.remote() for actor in self.actors[: len(calls)]]
        except RayTaskError as error:
            if isinstance(error.cause, RunError):
                raise RunError(*error.cause.args) from None
            raise RunError(f"A {self._role} actor failed at {when}: {error.cause!r}") from error

    def _timeout_message(
        self, calls: list[Any], pings: list[Any], waiting: list[Any], timeout: float, when: str
    ) -> str:
        silent = [number for number, ping in enumerate(pings) if ping in waiting]
        late = silent or [number for number, call in enumerate(calls) if call in waiting]
        return (
            f"The {self._role} actor{'s' * (len(late) > 1)} {', '.join(map(str, late))} hung: no "
            f"answer to {when} in {timeout:g} s. If the policy is only slow, raise --timeout."
        )


def _calling(function: Callable[[], None]) -> Callable[[object], None]:
    return lambda _actor: function()


def _setting_up(drivers_flocklet: str) -> Callable[[object], None]:
    """Return a closure, which travels as code and so also runs where Flocklet is an older one."""

    def set_up(_actor: object) -> None:
        try:
            from flocklet.engines.worker_setup import set_up_worker
        except ImportError:
            raise RunError(
                f"A Ray worker has an older Flocklet, and the driver has {drivers_flocklet}. "
                "Install the same one on every node, then restart Ray."
            ) from None
        set_up_worker(drivers_flocklet)

    return set_up
