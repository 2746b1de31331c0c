"""Checking a cluster's address, as Ray tries a wrong one for many minutes."""

import os
import socket
from urllib.parse import urlsplit

from flocklet.engines.ray_internals import import_ray
from flocklet.errors import InputError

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
            f"{given}: give HOST:PORT as `ray start --head` printed it, or auto on a node of the "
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
            f"{given}: what answers there is not Ray's head. Give the port of `ray start --head`, "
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


def _find_auto() -> str:
    """Find the address as Ray does: from ``ray job submit``, or a node on this machine."""
    import_ray()
    from ray._private.services import get_ray_address_from_environment

    try:
        return str(get_ray_address_from_environment("auto", None))
    except ConnectionError:
        raise InputError(
            f"--address auto: no Ray node runs on this machine. Start one, {_OR_EMBEDDED}"
        ) from None


def _speaks_grpc(connection: socket.socket) -> bool:
    """An HTTP/2 server's first frame holds its settings. Behind TLS there is no telling."""
    if os.environ.get("RAY_USE_TLS", "0").lower() in ("1", "true"):
        return True
    connection.sendall(_HTTP2_GREETING)
    with connection.makefile("rb") as answer:
        return answer.read(4)[3:] == _EMPTY_SETTINGS[3:4]
