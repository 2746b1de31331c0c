import socket
import threading
from contextlib import contextmanager

import pytest

from flocklet import InputError
from flocklet.engines.address import check_reachable


@contextmanager
def server(answer):
    """Listen on loopback, and give one caller this answer."""
    with socket.create_server(("127.0.0.1", 0)) as listener:

        def serve():
            with listener.accept()[0] as caller:
                caller.recv(100)
                caller.sendall(answer)

        threading.Thread(target=serve, daemon=True).start()
        yield f"127.0.0.1:{listener.getsockname()[1]}"


@pytest.mark.parametrize(
    "address",
    ["local", "", "127.0.0.1", "127.0.0.1:x", "127.0.0.1:99999", "[", "http://127.0.0.1:1"],
)
def test_an_address_needs_a_host_and_a_port(address):
    with pytest.raises(InputError, match="give HOST:PORT"):
        check_reachable(address)


def test_a_port_where_nothing_listens_is_refused_and_so_is_auto_if_it_leads_there(monkeypatch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        monkeypatch.setenv("RAY_ADDRESS", address)
        for given in (address, "auto"):
            with pytest.raises(InputError, match=rf"{address}\)?: no cluster answers"):
                check_reachable(given)


@pytest.mark.parametrize("answer", [b"HTTP/1.0 400 Bad Request\r\n\r\n", b""])
def test_a_server_that_is_not_ray_is_refused(answer):
    with server(answer) as address, pytest.raises(InputError, match="not Ray's head"):
        check_reachable(address)
