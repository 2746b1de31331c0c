"""Starting an embedded Ray, or joining a cluster as its driver.

By default a Ray head asks cloud metadata addresses who it is, reports usage, and listens on every
interface. An embedded Ray started here talks to loopback only, and lets in no other user.
"""

import json
import logging
import os
import re
import secrets
import signal
import site
import sys
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unittest.mock import patch

from flocklet.engines import ray_internals
from flocklet.engines.address import EMBEDDED, check_reachable, host_and_port
from flocklet.engines.cleanup import PRIVATE_HOME, cleanup_after_crash, kill_children
from flocklet.engines.ray_internals import SWITCHES
from flocklet.engines.sizing import object_store_bytes, usable_cores
from flocklet.engines.worker_setup import USERS_HOME
from flocklet.runtime.errors import InputError

_LONGEST_FOLDER = 20
"""Ray's socket paths lie inside the private folder, and the system allows 107 characters."""
_TERMINATED = 128 + signal.SIGTERM
_QUIET = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_USAGE_STATS_REPORT_URL": "off"}
_HOME_VARIABLES = ("HOME", "USERPROFILE")
_KEEP_FREED_MEMORY = {
    "MALLOC_ARENA_MAX": "1",
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**28),
}
"""Else glibc returns a large squad's arrays to the system, and faults them in again every slot."""
OF_ANOTHER_CLUSTER = ("RAY_ADDRESS", "RAY_REDIS_ADDRESS", "RAY_JOB_CONFIG_JSON_ENV_VAR")


@dataclass
class _Connection:
    """The Ray that this module started or joined, which all threads share."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    users: int = 0
    opened: ExitStack = field(default_factory=ExitStack)

    def leave(self) -> None:
        with self.lock:
            self.users -= 1
            if not self.users:
                self.opened.close()


_connection = _Connection()


@contextmanager
def ray_session(address: str | None = None, cpus: int | None = None) -> Iterator[None]:
    """Use the caller's Ray if there is one, else the cluster at `address`, else an embedded Ray.

    Only an embedded Ray gets `cpus`, and only an embedded Ray is stopped, by its last user.
    """
    with ExitStack() as stack:
        with _connection.lock:
            running = bool(_connection.users) or ray_is_running()
            if running and not _connection.users:
                ray_internals.import_ray()
            else:
                stack.enter_context(unwinding_on_sigterm())
                if not running:
                    opening = _embedded(cpus) if address is None else _attached(address)
                    _connection.opened.enter_context(opening)
                _connection.users += 1
                stack.callback(_connection.leave)
        if running and address not in (None, "auto"):
            _check_is_joined(str(address))
        yield


def ray_is_running() -> bool:
    """Tell whether this process has started or joined a Ray, without importing it."""
    # Another thread may be half-way through importing it.
    return bool(getattr(sys.modules.get("ray"), "is_initialized", bool)())


@contextmanager
def private_home() -> Iterator[Path]:
    """Yield a new folder that serves a private Ray as its home and for its temporary files."""
    short = None if len(tempfile.gettempdir()) <= _LONGEST_FOLDER or os.name == "nt" else "/tmp"
    folder = tempfile.TemporaryDirectory(prefix="fl-", dir=short, ignore_cleanup_errors=True)
    with cleanup_after_crash(folder.name), folder as home:
        # The metadata query runs only when this file is missing.
        Path(home, "ray_bootstrap_config.yaml").write_text("{}\n")
        yield Path(home)


def private_variables(home: Path) -> dict[str, str]:
    """Return the environment variables that keep a Ray to loopback and to this user."""
    return {
        **dict.fromkeys((*_HOME_VARIABLES, PRIVATE_HOME), str(home)),
        USERS_HOME: json.dumps({name: os.environ.get(name) for name in _HOME_VARIABLES}),
        # With another home, workers would miss `pip install --user` packages.
        "PYTHONUSERBASE": site.getuserbase(),
        # Else a process that sets its title wipes the variable by which `kill_children` knows it.
        "SPT_NOENV": "1",
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        **_QUIET,
        **_KEEP_FREED_MEMORY,
        **dict.fromkeys(SWITCHES.values(), "0"),
    }


@contextmanager
def _embedded(cpus: int | None) -> Iterator[None]:
    with ExitStack() as stack:
        home = stack.enter_context(private_home())
        variables, imported = private_variables(home), "ray" in sys.modules
        with patch.dict(os.environ, {**variables, EMBEDDED: "1"}):
            for variable in OF_ANOTHER_CLUSTER:
                os.environ.pop(variable, None)
            ray_internals.import_ray()
            stack.callback(_put_switches_back, ray_internals.switches() if imported else None)
            stopped = threading.Event()
            stack.callback(stopped.set)
            stack.callback(_stop, home)
            ray_internals.set_switches(dict.fromkeys(SWITCHES, False))
            with ray_internals.disabled(*ray_internals.NEEDLESS_SERVICES):
                _init_in_lasting_thread(
                    stopped,
                    address="local",
                    include_dashboard=False,
                    num_cpus=cpus or usable_cores(),
                    object_store_memory=object_store_bytes(),
                    _temp_dir=str(home),
                )
        yield


def _init_in_lasting_thread(stopped: threading.Event, **options: Any) -> None:
    """Linux kills Ray's processes when the thread that started them ends, used or not."""
    if threading.current_thread() is threading.main_thread():
        _init(**options)
        return
    started: Future[None] = Future()

    def start_and_stay() -> None:
        try:
            _init(**options)
        except BaseException as error:
            started.set_exception(error)
        else:
            started.set_result(None)
        stopped.wait()

    threading.Thread(target=start_and_stay, name="flocklet-ray", daemon=True).start()
    started.result()


def _init(**options: Any) -> None:
    """Call `ray.init` so that neither it nor the nodes print anything."""
    import ray

    on_terminate = signal.getsignal(signal.SIGTERM)
    with ray_internals.disabled(ray_internals.WARNING_PRINTER):
        ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)
    _handle(signal.SIGTERM, on_terminate)  # Ray's own handler prints a stack trace.


def _handle(number: signal.Signals, handler: Any) -> Any:
    """Set a signal's handler if this thread may, and return the one before."""
    if handler is None or threading.current_thread() is not threading.main_thread():
        return None
    return signal.signal(number, handler)


@contextmanager
def unwinding_on_sigterm() -> Iterator[None]:
    """Make SIGTERM unwind as Ctrl-C does, unless the caller handles it."""
    before, told = signal.getsignal(signal.SIGTERM), threading.Event()

    def unwind(*_: object) -> None:
        told.set()
        sys.exit(_TERMINATED)

    if before is signal.SIG_DFL:
        _handle(signal.SIGTERM, unwind)
    try:
        yield
    finally:
        _handle(signal.SIGTERM, before)
        if told.is_set():  # An exit that passes through Ray's own code loses its status.
            sys.exit(_TERMINATED)


def _put_switches_back(before: dict[str, bool] | None) -> None:
    """Leave Ray as the caller's own environment would have made it."""
    if before is None:
        defaults = {
            name: name != "ENABLE_RAY_CLUSTER" or sys.platform == "linux" for name in SWITCHES
        }
        before = {
            name: os.environ.get(variable, str(defaults[name])).lower() in ("1", "true")
            for name, variable in SWITCHES.items()
        }
    ray_internals.set_switches(before)


def _stop(home: Path) -> None:
    """Shut Ray down, and end each process that it started. A second signal cannot stop this."""
    with ignoring_signals():
        try:
            sys.modules["ray"].shutdown()
        finally:
            kill_children(str(home))


@contextmanager
def ignoring_signals() -> Iterator[None]:
    """Keep Ctrl-C and SIGTERM from cutting the block short."""
    before = {number: _handle(number, signal.SIG_IGN) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            _handle(number, handler)


@contextmanager
def _attached(address: str) -> Iterator[None]:
    """Join a user's cluster with their own home, token and addresses, and only disconnect after."""
    found = check_reachable(address)
    ray_internals.import_ray()
    with ExitStack() as stack:
        stack.callback(sys.modules["ray"].shutdown)
        try:
            with patch.dict(os.environ), ray_internals.own_address("127.0.0.1"):
                _init(address=found)
        except Exception as error:
            raise InputError(
                f"--address {address}: cannot join the cluster ({first_sentence(error)}). Run this "
                "on one of its nodes, with the RAY_AUTH_TOKEN that the head has."
            ) from error
        yield


def first_sentence(error: Exception) -> str:
    """Shorten one of Ray's errors, which go on with advice that does not hold for Flocklet."""
    return re.split(r"\n|\. ", str(error).strip() or type(error).__name__)[0][:200].rstrip(".")


def _check_is_joined(address: str) -> None:
    """Refuse an address that is plainly not the caller's Ray. A host has many names, a port one."""
    joined = sys.modules["ray"].get_runtime_context().gcs_address
    if host_and_port(check_reachable(address))[1] != host_and_port(joined)[1]:
        raise InputError(
            f"--address {address}: this process is already connected to the Ray at {joined}. "
            "Leave the address out, or call ray.shutdown() first."
        )
