"""Checking a cluster's address, as Ray tries a wrong one for many minutes."""

import os
import socket
from contextlib import suppress
from urllib.parse import urlsplit

import psutil

from flocklet.runtime.errors import InputError

EMBEDDED = "FLOCKLET_RAY_EMBEDDED"
"""The variable that marks the processes of an embedded Ray, which no other command can join."""

_CONNECT_SECONDS = 10
_EMPTY_SETTINGS = bytes([0, 0, 0, 4, 0, 0, 0, 0, 0])
_HTTP2_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + _EMPTY_SETTINGS
_OR_EMBEDDED = "or leave the address out for an embedded Ray."


def check_reachable(address: str) -> str:
    """Return the address with ``auto`` resolved, or raise `InputError` unless Ray answers there."""
    found = _find_auto() if address == "auto" else str(address)
    given = f"--address {address}" + (f" ({found})" if found != address else "")
    host, port = host_and_port(found)
    # Ray takes "local" as an order to start a cluster with its defaults, so that is refused too.
    if not host or not port:
        raise InputError(
            f"{given}: give HOST:PORT as `flocklet node head` printed it, or auto on a node of the "
            f"cluster, {_OR_EMBEDDED}"
        )
    try:
        with socket.create_connection((host, port), _CONNECT_SECONDS) as connection:
            is_ray = _speaks_grpc(connection)
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"{given}: no cluster answers there ({error}). Start one, {_OR_EMBEDDED}"
        ) from error
    if not is_ray:
        raise InputError(
            f"{given}: what answers there is not Ray's head. Give the port that the head printed, "
            "which is 6379 by default, and not the dashboard's."
        )
    return found


def host_and_port(address: str) -> tuple[str | None, int | None]:
    """Split ``HOST:PORT``. Anything else, a URL included, has neither."""
    try:
        parts = urlsplit(f"//{address}")
        return (parts.hostname, parts.port) if parts.netloc == address else (None, None)
    except ValueError:
        return None, None


def ray_answers(host: str, port: int, seconds: float) -> bool:
    """Tell whether one of Ray's servers answers there in time."""
    try:
        with socket.create_connection((host, port), seconds) as connection:
            return _speaks_grpc(connection)
    except (OSError, UnicodeError):
        return False


def _find_auto() -> str:
    """Take the address from ``ray job submit``, or from a node that this user runs here.

    Ray's own search would take any user's node, or another command's embedded Ray.
    """
    if (given := os.environ.get("RAY_ADDRESS") or "auto") != "auto":
        return given
    heads, me = set[str](), psutil.Process().username()
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            is_node = process.name().removesuffix(".exe") == "raylet"
            if is_node and process.username() == me and EMBEDDED not in process.environ():
                options = dict(word.partition("=")[::2] for word in process.cmdline())
                heads |= {options.get("--gcs-address", "")} - {""}
    if not heads:
        raise InputError(
            f"--address auto: no Ray node of yours runs on this machine. Start one, {_OR_EMBEDDED}"
        )
    if len(heads) > 1:
        raise InputError(
            f"--address auto: you have nodes of several clusters on this machine. Give one of "
            f"{', '.join(sorted(heads))}."
        )
    return heads.pop()


def _speaks_grpc(connection: socket.socket) -> bool:
    """An HTTP/2 server's first frame holds its settings. Behind TLS there is no telling."""
    if os.environ.get("RAY_USE_TLS", "0").lower() in ("1", "true"):
        return True
    connection.sendall(_HTTP2_GREETING)
    with connection.makefile("rb") as answer:
        return answer.read(4)[3:] == _EMPTY_SETTINGS[3:4]
