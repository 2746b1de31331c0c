"""What ``flocklet node`` refuses before it starts Ray, and which address it takes."""

import socket
from types import SimpleNamespace

import pytest

from flocklet.engines import node, own_address


@pytest.fixture(autouse=True)
def no_ray(monkeypatch):
    monkeypatch.setattr(node.ray_session, "private_home", pytest.fail)
    monkeypatch.setattr(node, "_HEAD_SECONDS", 0.1)
    monkeypatch.setenv("RAY_AUTH_TOKEN", "secret")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["haed"], "haed: give head, or the HOST:PORT"),
        (["ray://127.0.0.1:1"], "give head, or the HOST:PORT"),
        (["127.0.0.1:1", "--port", 7], "--port is for the head"),
        (["head", "--cpus", -1], "--cpus -1: give a whole number from 0"),
        (["head", "--ip", "127.0.0.1", "--port", 70000], "from 1 to 65535"),
        (["head", "--ip", "0.0.0.0"], "--ip 0.0.0.0: give one of this host's"),
        (["head", "--ip", "a name"], "give one of this host's"),
    ],
)
def test_bad_options_are_refused(cli, arguments, message):
    outcome = cli("node", *arguments)
    assert outcome.status == 2
    assert message in outcome.err


def test_a_node_needs_a_token_to_join(cli, monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", " ")
    assert "RAY_AUTH_TOKEN is not set" in cli("node", "127.0.0.1:1").err


def test_a_node_gives_up_on_a_head_that_never_comes(cli):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        outcome = cli("node", f"127.0.0.1:{unused.getsockname()[1]}")
    assert outcome.status == 2
    assert "no head has answered there" in outcome.err


def test_a_port_that_was_asked_for_is_not_swapped_for_another(cli):
    with socket.create_server(("127.0.0.1", 0)) as other:
        outcome = cli("node", "head", "--ip", "127.0.0.1", "--port", other.getsockname()[1])
    assert outcome.status == 2
    assert "it is in use" in outcome.err


def test_two_heads_that_start_at_once_get_two_ports():
    with own_address.claimed_port("127.0.0.1", 0) as first:
        with own_address.claimed_port("127.0.0.1", first) as second:
            assert second != first
        socket.create_server(("127.0.0.1", first)).close()  # Ray can still listen there.


def test_the_address_of_the_default_route_comes_first(tmp_path, monkeypatch):
    ips = {"lo": "127.0.0.1", "usb": "169.254.0.5", "off": "10.0.0.9", "br": "10.0.1.1"}
    ips["eth"] = "10.0.2.7"
    found = {name: [SimpleNamespace(family=socket.AF_INET, address=ip)] for name, ip in ips.items()}
    monkeypatch.setattr("psutil.net_if_addrs", lambda: found)
    monkeypatch.setattr("psutil.net_if_stats", lambda: {"off": SimpleNamespace(isup=False)})
    monkeypatch.setattr(own_address, "_ROUTES", tmp_path / "route")
    assert own_address.own_addresses() == ["10.0.1.1", "10.0.2.7", "169.254.0.5", "127.0.0.1"]
    (tmp_path / "route").write_text("Iface\tDestination\nbr\t0001000A\neth\t00000000\n")
    assert own_address.own_addresses()[:2] == ["10.0.2.7", "10.0.1.1"]
