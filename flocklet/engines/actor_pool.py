"""A set of Ray actors that play slots together, and are replaced when they die."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from time import monotonic
from typing import Any

import ray
from ray.exceptions import (
    GetTimeoutError,
    ObjectLostError,
    OutOfMemoryError,
    RayActorError,
    RayTaskError,
)
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from flocklet.engines.worker_setup import THIS_FLOCKLET
from flocklet.errors import RunError

_LOSSES = (RayActorError, ObjectLostError, OutOfMemoryError)
_TRIES = 5
_POLL_SECONDS = 1.0
_START_SECONDS = 600.0
"""Starting may include compiling every kernel on a new machine."""


class ActorPool:
    """Actors of one class, kept from run to run as they are slow to start.

    An actor answers each slot with its memory too. If any actor is lost, all go back to the
    memories of the last whole slot and play the slot again, so the run's tables do not change.
    """

    def __init__(self, kind: type, role: str, timeout: float) -> None:
        # With no CPU to hold, any number can run at once. Spare threads take in messages.
        self._kind: Any = ray.remote(num_cpus=0, max_concurrency=4, enable_task_events=False)(kind)
        self._role, self._timeout = role, timeout
        self.actors: list[Any] = []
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
        self.actors = []

    def _start_actor(self, number: int) -> Any:
        """Place actors on the nodes' CPUs in turn. Ray would place them at random, holding none."""
        cpus = sorted(
            (cpu, node["NodeID"])
            for node in ray.nodes()
            if node["Alive"]
            for cpu in range(int(node["Resources"].get("CPU", 0)))
        )
        if not cpus:
            return self._kind.remote()
        place = NodeAffinitySchedulingStrategy(cpus[number % len(cpus)][1], soft=True)
        # Ray heeds the place only for an actor that asks for something, if only a byte.
        return self._kind.options(scheduling_strategy=place, memory=1).remote()

    def _retry(self, work: Callable[[], list[Any]], when: str) -> list[Any]:
        """Do the work, again after each loss of actors. Any other failure ends the actors."""
        try:
            for tried in range(_TRIES):
                with suppress(*_LOSSES):
                    if tried:
                        self._replace_lost_actors()
                        self._join()
                    return work()
            raise RunError(
                f"A {self._role} actor died {_TRIES} times at {when}. Check that the policy does "
                "not crash its process, and that memory does not run out."
            )
        except BaseException:
            self.close()  # Some may be stuck, or still waiting for messages.
            raise

    def _join(self) -> list[Any]:
        self._attempt += 1
        peers, patience = self.actors[: len(self._setups)], max(self._timeout, _START_SECONDS)
        set_up = _setting_up(THIS_FLOCKLET)
        self._gather([actor.__ray_call__.remote(set_up) for actor in peers], patience, "the start")
        calls = [
            actor.join.remote(self._attempt, setup, peers, memory)
            for actor, setup, memory in zip(peers, self._setups, self._memories, strict=True)
        ]
        return self._gather(calls, patience, "the start")

    def _replace_lost_actors(self) -> None:
        for number, call in enumerate([actor.leave.remote() for actor in self.actors]):
            try:
                ray.get(call, timeout=min(self._timeout, _START_SECONDS))
            except (*_LOSSES, GetTimeoutError):
                ray.kill(self.actors[number])
                self.actors[number] = self._start_actor(number)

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
                if monotonic() > deadline:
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
