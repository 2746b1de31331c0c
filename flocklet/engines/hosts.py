"""The hosts of a running Ray that have CPUs, answer, and take work.

Ray takes minutes to give up on a host that has fallen silent, and waits for it meanwhile. So the
driver asks each host's node itself, which answers however busy the host's workers are.

A node *drains* when its pod or spot machine is about to be taken back. It answers and looks idle,
but Ray starts nothing on it.
"""

import logging
import math
import threading
import time
from collections import Counter
from concurrent.futures import Future, wait
from typing import Any, NamedTuple

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from flocklet.engines.address import ray_answers
from flocklet.engines.ray_internals import draining_nodes
from flocklet.runtime.errors import RunError

SILENT_SECONDS = 10.0
_UPDATE_SECONDS = 1.0
_TRY_SECONDS = 2.0

_log = logging.getLogger("flocklet")
_use_a_cpu: Any = ray.remote(num_cpus=1)(lambda: None)


class HostLostError(Exception):
    """The host that was waited for has left the cluster or fallen silent."""


class HostClosedError(Exception):
    """The host that was waited for drains or refuses work, which is never a policy's fault."""


class Host(NamedTuple):
    """One of Ray's nodes."""

    node: str
    name: str
    ip: str
    port: int
    cpus: int
    memory: float

    @property
    def placement(self) -> dict[str, Any]:
        """The options that put a task or an actor on this host and no other."""
        # Ray heeds the place only for an actor that asks for something, if only a byte.
        return {
            "scheduling_strategy": NodeAffinitySchedulingStrategy(self.node, False),
            "memory": 1,
        }

    def __str__(self) -> str:
        return f"The host {self.name} ({self.ip})"


class Hosts:
    """Warns of each host that is lost or comes back. `on_loss` says what becomes of its work."""

    def __init__(self, on_loss: str) -> None:
        self._on_loss = on_loss
        self.own_node: str = ray.get_runtime_context().get_node_id()
        self.usable: list[Host] = []
        self.closed: set[Host] = set()
        """Those that are alive, but drain or have just refused work."""
        self._silent: set[Host] = set()
        self._refusals: Counter[Host] = Counter()
        self._paused_until: dict[Host, float] = {}
        self._checks: dict[Host, Future[bool]] = {}
        self._updated = -math.inf

    def update(self, at_once: bool = False) -> None:
        """Bring `usable` up to date. This waits for no host, and may be called often."""
        if not at_once and time.monotonic() - self._updated < _UPDATE_SECONDS:
            return
        self._updated, alive, draining = time.monotonic(), _alive(), draining_nodes()
        for host in set(self.usable) - set(alive):
            _log.warning(f"{host} has left the cluster. {self._on_loss}")
        for host in alive:
            if host.node in draining:
                if host not in self.closed:
                    _log.warning(f"{host} is being shut down. {self._on_loss}")
            elif host.node != self.own_node:
                self._check(host)
        paused = {host for host, end in self._paused_until.items() if end > self._updated}
        self.closed = {host for host in alive if host.node in draining or host in paused}
        self.usable = [host for host in alive if host not in self._silent | self.closed]

    def note_refusal(self, host: Host) -> None:
        """Leave out for a while a host on which Ray could not schedule a task or an actor."""
        self.update(at_once=True)
        if host in self.usable:  # It may have begun to drain, and not be listed yet.
            _log.warning(f"{host} refuses work. {self._on_loss}")
            self._paused_until[host] = time.monotonic() + _pause_seconds(self._refusals[host])
            self._refusals[host] += 1
            self.update(at_once=True)

    def settle(self) -> None:
        """Wait until it is known whether each usable host answers."""
        self.update(at_once=True)
        wait([self._checks[host] for host in self.usable if host in self._checks])
        self.update(at_once=True)

    def wait_for_one(self, seconds: float = math.inf) -> None:
        """Return once a host is usable, or raise `RunError`."""
        self.update(at_once=True)
        if self.usable:
            return
        _log.warning("No host of the cluster has CPUs and answers. Waiting for one to join.")
        demand = _use_a_cpu.remote()  # A cluster that scales itself adds a node for this.
        deadline = time.monotonic() + seconds
        try:
            while not self.usable:
                if time.monotonic() > deadline:
                    raise RunError(
                        f"No host with CPUs has joined the cluster in {seconds:g} s. Start one "
                        "with `flocklet node`, or give the head CPUs."
                    )
                time.sleep(_UPDATE_SECONDS / 4)
                self.update()
        finally:
            ray.cancel(demand)

    def _check(self, host: Host) -> None:
        """Take the result of the host's last check if there is one, and begin the next."""
        if check := self._checks.get(host):
            if not check.done():
                return
            if check.result() and host in self._silent:
                self._silent.remove(host)
                _log.warning(f"{host} answers again.")
            elif not check.result() and host not in self._silent:
                self._silent.add(host)
                _log.warning(f"{host} has not answered for {SILENT_SECONDS:g} s. {self._on_loss}")
        result = self._checks[host] = Future()
        threading.Thread(target=lambda: result.set_result(_answers(host)), daemon=True).start()


def _pause_seconds(earlier_refusals: int) -> float:
    """The pause doubles, so that a host that always refuses is soon as good as gone."""
    return 5.0 * 2.0**earlier_refusals


def _alive() -> list[Host]:
    return sorted(
        Host(
            node["NodeID"],
            node["NodeManagerHostname"],
            node["NodeManagerAddress"],
            node["NodeManagerPort"],
            int(node["Resources"]["CPU"]),
            node["Resources"].get("memory", math.inf),
        )
        for node in ray.nodes()
        if node["Alive"] and node["Resources"].get("CPU", 0) >= 1
    )


def _answers(host: Host) -> bool:
    """The tries are counted and not timed, so a driver that was suspended blames no host."""
    for _ in range(math.ceil(SILENT_SECONDS / _TRY_SECONDS)):
        next_try = time.monotonic() + _TRY_SECONDS
        if ray_answers(host.ip, host.port, _TRY_SECONDS):
            return True
        time.sleep(max(next_try - time.monotonic(), 0))
    return False
