"""One node of a cluster: ``ray start`` with a token, and its own address, folder and ports.

The node's own process is told its address. Its children keep the variables of an embedded Ray,
under which none of them looks for a route to a public address.
"""

import io
import logging
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn
from unittest.mock import patch

import psutil

from flocklet.engines import ray_internals, ray_session
from flocklet.engines.address import host_and_port, ray_answers
from flocklet.engines.cleanup import kill_children
from flocklet.engines.own_address import address_towards, checked_ip, claimed_port, own_addresses
from flocklet.engines.sizing import object_store_bytes, usable_cores
from flocklet.runtime.errors import InputError, RunError
from flocklet.runtime.memory import free_bytes

TOKEN = "RAY_AUTH_TOKEN"
_HEAD_PORT, _JOBS_PORT = 6379, 8265
_HEAD_SECONDS = 60.0
"""A script may start all nodes at once, so one that joins waits this long for the head."""
_LEAVE_SECONDS = 5.0
_ANY_FREE_PORTS = ("--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0")


@dataclass(frozen=True)
class Node:
    """A node that has started."""

    ip: str
    cpus: int
    head: str
    """The head's ``HOST:PORT``."""
    new_token: str | None
    """The token, if this node made it."""
    jobs_port: int | None
    """Where on loopback a head takes ``ray job submit``, if it does."""

    def serve(self) -> NoReturn:
        """Wait for a signal. Raises `RunError` if Ray stops first."""
        servers = _children("raylet", "gcs_server")
        while servers and not psutil.wait_procs(servers, 0.5)[0]:
            pass
        raise RunError(
            f"Ray has stopped on this node. The head at {self.head} has ended or was out of reach "
            "for too long, or Ray's process was killed. Start the node again."
        )


@contextmanager
def running_node(
    role: str, ip: str | None, port: int | None, cpus: int | None, for_ray: Sequence[str]
) -> Iterator[Node]:
    """Start a head, or join the head at `role`, and end all of the node's processes afterwards.

    `for_ray` holds further options of ``ray start``. Bad input raises `InputError`.
    """
    if cpus is not None and cpus < 0:
        raise InputError(f"--cpus {cpus}: give a whole number from 0.")
    ip, token = ip and checked_ip(ip), os.environ.get(TOKEN, "").strip()
    with ExitStack() as stack:
        if role == "head":
            ip = ip or own_addresses()[0]
            options = ["--head", f"--port={stack.enter_context(_head_port(ip, port))}"]
        else:
            head = _wait_for_head(role, port, token)
            ip, options = ip or address_towards(*head), [f"--address={role}"]
        home = stack.enter_context(_private_ray(token))
        options += [f"--node-ip-address={ip}", f"--temp-dir={home}", *_ANY_FREE_PORTS]
        used = _start(role, [*options, *_sizes(cpus), *for_ray])
        ip = used["node_ip_address"]
        yield Node(
            ip,
            used["num_cpus"],
            used["address"] or f"{f'[{ip}]' if ':' in ip else ip}:{used['port']}",
            None if token else os.environ[TOKEN],
            used["dashboard_port"] if used["include_dashboard"] else None,
        )


@contextmanager
def _private_ray(token: str) -> Iterator[Path]:
    """Import Ray with a home of its own, and afterwards end all that was started with it."""
    with ray_session.unwinding_on_sigterm(), ray_session.private_home() as home:
        variables = ray_session.private_variables(home) | ({TOKEN: token} if token else {})
        with patch.dict(os.environ, variables):
            for variable in ray_session.OF_ANOTHER_CLUSTER:
                os.environ.pop(variable, None)
            ray_internals.import_ray()
            ray_internals.set_switches({"ENABLE_RAY_CLUSTER": True})
            try:
                yield home
            finally:
                _stop(home)


@contextmanager
def _head_port(ip: str, asked: int | None) -> Iterator[int]:
    """Yield the usual port or, if another cluster has it, any free one."""
    if asked is not None and not 0 < asked < 2**16:
        raise InputError(f"--port {asked}: give a whole number from 1 to 65535.")
    with claimed_port(ip, asked or _HEAD_PORT) as port:
        if asked not in (None, port):
            raise InputError(f"--port {asked}: it is in use or not allowed. Leave it out for any.")
        yield port


def _wait_for_head(address: str, port: int | None, token: str) -> tuple[str, int]:
    host, head_port = host_and_port(address)
    if not host or not head_port:
        raise InputError(f"{address}: give head, or the HOST:PORT that the head printed.")
    if port is not None:
        raise InputError("--port is for the head. Leave it out.")
    if not token:
        raise InputError(f"{TOKEN} is not set. Set it to the head's token.")
    deadline, told = time.monotonic() + _HEAD_SECONDS, False
    while not ray_answers(host, head_port, 5):
        if time.monotonic() > deadline:
            raise InputError(
                f"{address}: no head has answered there in {_HEAD_SECONDS:g} s. Check the address "
                "against what `flocklet node head` printed, and that no firewall is in the way."
            )
        if not told:
            logging.getLogger("flocklet").warning(f"Waiting for the head at {address}.")
        told = True
        time.sleep(0.5)
    return host, head_port


def _sizes(cpus: int | None) -> list[str]:
    """Ray sees neither Slurm's limits nor those of a cgroup below the root."""
    store = object_store_bytes()
    return [
        f"--num-cpus={usable_cores() if cpus is None else cpus}",
        f"--memory={max(free_bytes(), 2**20)}",
        *([f"--object-store-memory={store}"] if store else []),
    ]


def _start(role: str, options: list[str]) -> dict[str, Any]:
    """Run ``ray start`` in this process, and return the values of its options."""
    from ray.exceptions import AuthenticationError
    from ray.scripts.scripts import start

    try:
        context = start.make_context("ray start", options)
    except Exception as error:
        reason = getattr(error, "format_message", error.__str__)()
        raise InputError(f"{reason} See `flocklet node --help` and `ray start --help`.") from None
    used: dict[str, Any] = context.params
    with ExitStack() as stack:
        if used["head"]:
            stack.enter_context(_head_services(used))
        stack.enter_context(ray_internals.own_address(used["node_ip_address"]))
        stack.enter_context(redirect_stdout(io.StringIO()))
        try:
            start.invoke(context)
        except AuthenticationError:
            raise InputError(
                f"{role}: the head refused this node's token. Set {TOKEN} to the head's token."
            ) from None
        except Exception as error:
            reason = " ".join(str(error).split())
            raise RunError(f"Ray cannot start this node: {reason:.600}") from error
    return used


@contextmanager
def _head_services(options: dict[str, Any]) -> Iterator[None]:
    """Take jobs if ``ray[default]`` is installed, and start none of Ray's servers for nothing."""
    if options["include_dashboard"] is None:
        options["include_dashboard"] = False
        with suppress(ImportError):
            options["include_dashboard"] = bool(import_module("ray.dashboard.optional_deps"))
    needless = [] if options["include_dashboard"] else [*ray_internals.NEEDLESS_SERVICES]
    if options["ray_client_server_port"] is None:
        needless.append(ray_internals.CLIENT_SERVER)
    with ray_internals.disabled(*needless), ExitStack() as stack:
        if options["include_dashboard"] and options["dashboard_port"] == _JOBS_PORT:
            options["dashboard_port"] = stack.enter_context(claimed_port("127.0.0.1", _JOBS_PORT))
        yield


def _stop(home: Path) -> None:
    """Let the node sign off first, so that the cluster need not wait to find it silent."""
    with ray_session.ignoring_signals():
        raylets = _children("raylet")
        for raylet in raylets:
            with suppress(psutil.Error):
                raylet.terminate()
        psutil.wait_procs(raylets, _LEAVE_SECONDS)
        kill_children(str(home))


def _children(*names: str) -> list[psutil.Process]:
    found = []
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            found += [child] * (child.name().removesuffix(".exe") in names)
    return found
