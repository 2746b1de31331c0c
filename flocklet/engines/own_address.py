"""The address and port at which other hosts reach a node, found without asking the network."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from ipaddress import ip_address
from pathlib import Path

import psutil

from flocklet.runtime.errors import InputError, RunError

_ROUTES = Path("/proc/net/route")
_TRIES = 20


def own_addresses() -> list[str]:
    """List this host's IPv4 addresses: that of the default route first, and loopback last."""
    states, default = psutil.net_if_stats(), _default_interface()
    found = [
        (ip_address(each.address), name)
        for name, addresses in psutil.net_if_addrs().items()
        for each in addresses
        if each.family == socket.AF_INET and (name not in states or states[name].isup)
    ]
    found.sort(key=lambda each: (each[0].is_loopback, each[0].is_link_local, each[1] != default))
    return [str(address) for address, _ in found] or ["127.0.0.1"]


def checked_ip(given: str) -> str:
    """Return the address, or raise `InputError` unless it is one of this host's."""
    with suppress(ValueError, OSError):
        address = ip_address("127.0.0.1" if given == "localhost" else given)
        if not address.is_unspecified and not address.is_multicast:
            family = socket.AF_INET if address.version == 4 else socket.AF_INET6
            socket.create_server((str(address), 0), family=family).close()
            return str(address)
    raise InputError(f"--ip {given}: give one of this host's: {', '.join(own_addresses())}.")


def address_towards(host: str, port: int) -> str:
    """Return the address from which this host reaches a server."""
    with socket.create_connection((host, port), 10) as connection:
        return str(connection.getsockname()[0])


@contextmanager
def claimed_port(ip: str, wanted: int) -> Iterator[int]:
    """Yield `wanted` if it is free for a server of the node at `ip`, else any free port.

    Ray takes seconds to listen. The UDP port of the same number is held, and never used, so that a
    node that starts at the same time chooses another.
    """
    for candidate in (wanted, *[0] * _TRIES):
        with socket.socket(type=socket.SOCK_DGRAM) as claim:
            try:
                port = _bound(ip, candidate)
                claim.bind(("127.0.0.1", port))
            except OSError:
                continue
            yield port
            return
    raise RunError("No port is free on this host.")


def _bound(ip: str, port: int) -> int:
    """Bind as Ray will: to every interface, unless the node is on loopback."""
    with socket.socket(socket.AF_INET6 if ":" in ip else socket.AF_INET) as trial:
        trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, os.name == "posix")
        trial.bind((ip if ip_address(ip).is_loopback else "", port))
        return int(trial.getsockname()[1])


def _default_interface() -> str | None:
    with suppress(OSError):
        routes = map(str.split, _ROUTES.read_text().splitlines())
        return next((route[0] for route in routes if route[1:2] == ["00000000"]), None)
    return None
