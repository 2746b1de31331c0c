"""The address and port at which other hosts reach a node, found without asking the network."""

import socket
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path

import psutil

from flocklet.errors import InputError

_ROUTES = Path("/proc/net/route")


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


def free_port(ip: str, wanted: int) -> int:
    """Return `wanted` if nothing listens there, else any free port."""
    family = socket.AF_INET6 if ":" in ip else socket.AF_INET
    try:
        listener = socket.create_server((ip, wanted), family=family)
    except OSError:
        listener = socket.create_server((ip, 0), family=family)
    with listener:
        return int(listener.getsockname()[1])


def _default_interface() -> str | None:
    with suppress(OSError):
        routes = map(str.split, _ROUTES.read_text().splitlines())
        return next((route[0] for route in routes if route[1:2] == ["00000000"]), None)
    return None
