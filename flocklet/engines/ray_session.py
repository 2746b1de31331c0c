"""The one place where Ray is started or joined.

By default a Ray head asks cloud metadata addresses who it is, reports usage, and listens on every
interface. An embedded Ray started here talks to loopback only, and lets in no other user.
"""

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
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest.mock import patch

from flocklet.engines.address import check_reachable, host_and_port
from flocklet.engines.cleanup import cleanup_after_crash, kill_children
from flocklet.engines.sizing import usable_cores
from flocklet.errors import InputError

_LONGEST_FOLDER = 20
"""Ray's socket paths lie inside the private folder, and the system allows 107 characters."""
_TERMINATED = 128 + signal.SIGTERM
_QUIET = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_USAGE_STATS_REPORT_URL": "off"}
_SWITCHES = {
    # Off, Ray binds to loopback, on Linux too.
    "ENABLE_RAY_CLUSTER": "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER",
    # On, `uv run` makes Ray upload the working folder and install everything again.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "RAY_ENABLE_UV_RUN_RUNTIME_ENV",
}
"""Constants that Ray reads from these variables once, when it is imported."""
_KEEP_FREED_MEMORY = {
    "MALLOC_ARENA_MAX": "1",
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**28),
}
"""Else glibc returns a large squad's arrays to the system, and faults them in again every slot."""
_OF_ANOTHER_CLUSTER = ("RAY_ADDRESS", "RAY_REDIS_ADDRESS", "RAY_JOB_CONFIG_JSON_ENV_VAR")
_NEEDLESS_SERVICES = ("start_api_server", "start_log_monitor", "start_monitor")
"""The dashboard's server, log forwarding and the autoscaler, which slow the start for nothing."""


@contextmanager
def ray_session(address: str | None = None, cpus: int | None = None) -> Iterator[None]:
    """Use the caller's Ray if there is one, else the cluster at `address`, else an embedded Ray.

    Only an embedded Ray gets `cpus`, and only an embedded Ray is stopped.
    """
    if ray_is_running():
        if address not in (None, "auto"):
            _check_is_joined(str(address))
        yield
    elif address is None:
        with _embedded(cpus):
            yield
    else:
        with _attached(address):
            yield


def ray_is_running() -> bool:
    """Tell whether this process has started or joined a Ray, without importing it."""
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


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
        "HOME": str(home),
        "USERPROFILE": str(home),
        # With another home, workers would miss `pip install --user` packages and numba's cache.
        "PYTHONUSERBASE": site.getuserbase(),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache"),
        # Else a process that sets its title wipes the HOME by which `kill_children` knows it.
        "SPT_NOENV": "1",
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        **_QUIET,
        **_KEEP_FREED_MEMORY,
        **dict.fromkeys(_SWITCHES.values(), "0"),
    }


@contextmanager
def _embedded(cpus: int | None) -> Iterator[None]:
    with ExitStack() as stack:
        home = stack.enter_context(private_home())
        stack.callback(_put_switches_back, "ray" in sys.modules and _switches())
        stack.enter_context(_unwinding_on_sigterm())
        stack.callback(_stop, home)
        with patch.dict(os.environ, private_variables(home)), ExitStack() as patches:
            for variable in _OF_ANOTHER_CLUSTER:
                os.environ.pop(variable, None)
            from ray._private.node import Node

            for service in _NEEDLESS_SERVICES:
                patches.enter_context(patch.object(Node, service, create=True))
            _set_switches(dict.fromkeys(_SWITCHES, False))
            _init(
                address="local",
                include_dashboard=False,
                num_cpus=cpus or usable_cores(),
                _temp_dir=str(home),
            )
        yield


def _init(**options: Any) -> None:
    """Call `ray.init` so that neither it nor the nodes print anything."""
    import ray
    from ray._private import worker

    on_terminate = signal.getsignal(signal.SIGTERM)
    # This thread prints the nodes' warnings whatever `log_to_driver` says.
    with patch.object(worker, "listen_error_messages", create=True):
        ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)
    _handle(signal.SIGTERM, on_terminate)  # Ray's own handler prints a stack trace.


def _handle(number: signal.Signals, handler: Any) -> Any:
    """Set a signal's handler if this thread may, and return the one before."""
    if handler is None or threading.current_thread() is not threading.main_thread():
        return None
    return signal.signal(number, handler)


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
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


def _switches() -> dict[str, bool]:
    from ray._private import ray_constants

    return {name: getattr(ray_constants, name) for name in _SWITCHES}


def _set_switches(values: dict[str, bool]) -> None:
    """Bring a Ray that is already imported in line with the present environment."""
    from ray._private import ray_constants

    core: Any = import_module("ray._raylet")
    for name, value in values.items():
        setattr(ray_constants, name, value)
    core.AuthenticationTokenLoader.instance().reset_cache()
    core.Config.initialize("")


def _put_switches_back(before: dict[str, bool] | bool) -> None:
    """Leave Ray as the caller's own environment would have made it."""
    if "ray" not in sys.modules:
        return
    if not isinstance(before, dict):
        defaults = {
            name: name != "ENABLE_RAY_CLUSTER" or sys.platform == "linux" for name in _SWITCHES
        }
        before = {
            name: os.environ.get(variable, str(defaults[name])).lower() in ("1", "true")
            for name, variable in _SWITCHES.items()
        }
    _set_switches(before)


def _stop(home: Path) -> None:
    """Shut Ray down, and end each process that it started. A second signal cannot stop this."""
    before = {number: _handle(number, signal.SIG_IGN) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        if "ray" in sys.modules:
            sys.modules["ray"].shutdown()
    finally:
        kill_children(str(home))
        for number, handler in before.items():
            _handle(number, handler)


@contextmanager
def _attached(address: str) -> Iterator[None]:
    """Join a user's cluster with their own home, token and addresses, and only disconnect after."""
    found = check_reachable(address)
    import ray

    with ExitStack() as stack:
        stack.enter_context(_unwinding_on_sigterm())
        stack.callback(ray.shutdown)
        try:
            with patch.dict(os.environ):
                _init(address=found)
        except Exception as error:
            reason = re.split(r"\n|\. ", str(error).strip() or type(error).__name__)[0]
            raise InputError(
                f"--address {address}: cannot join the cluster ({reason:.200}). Run this on one of "
                "its nodes, with RAY_AUTH_MODE and RAY_AUTH_TOKEN as they were for `ray start`."
            ) from error
        yield


def _check_is_joined(address: str) -> None:
    """Refuse an address that is plainly not the caller's Ray. A host has many names, a port one."""
    joined = sys.modules["ray"].get_runtime_context().gcs_address
    if host_and_port(check_reachable(address))[1] != host_and_port(joined)[1]:
        raise InputError(
            f"--address {address}: this process is already connected to the Ray at {joined}. "
            "Leave the address out, or call ray.shutdown() first."
        )
