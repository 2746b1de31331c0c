"""What is said of a host that falls silent, comes back or leaves, on a made-up list of nodes."""

import pytest

from flocklet import RunError
from tests.engines.processes import wait_until

pytestmark = [pytest.mark.xdist_group("ray"), pytest.mark.usefixtures("ray_running")]


def test_a_host_is_used_only_while_it_is_in_the_cluster_and_answers(monkeypatch):
    from flocklet.engines import hosts

    far = hosts.Host("another node", "far", "127.0.0.1", 1, 4, 1e9)
    alive, answering, said = [far], {far}, []
    monkeypatch.setattr(hosts, "_alive", alive.copy)
    monkeypatch.setattr(hosts, "_answers", answering.__contains__)
    monkeypatch.setattr(hosts._log, "warning", said.append)
    watched = hosts.Hosts("Never mind.")

    def wait_until_usable(expected):
        wait_until(lambda: watched.update(at_once=True) or watched.usable == expected, "a change")

    wait_until_usable([far])
    answering.clear()
    wait_until_usable([])
    answering.add(far)
    wait_until_usable([far])
    alive.clear()
    wait_until_usable([])
    assert said == [
        "The host far (127.0.0.1) has not answered for 10 s. Never mind.",
        "The host far (127.0.0.1) answers again.",
        "The host far (127.0.0.1) has left the cluster. Never mind.",
    ]
    with pytest.raises(RunError, match="No host with CPUs has joined the cluster in 0 s"):
        watched.wait_for_one(0)
