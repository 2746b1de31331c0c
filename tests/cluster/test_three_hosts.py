"""A head without CPUs and two workers, which share a network and no folder."""

import re
import signal
from dataclasses import dataclass
from pathlib import Path

import psutil
import pytest

import flocklet
from tests.cluster.network import Host, hosts, start_head, wait_until_joined, why_not
from tests.experiments.studies.small import SCENARIO, finished, tables, write_study

pytestmark = pytest.mark.xdist_group("hosts")

SEEDS = 30
# On a test host it leaves signs on that host's disk. It stops midway where there is a file "hold".
WITNESS = """
def witness(view, job, is_midway):
    import os, pathlib, time
    if "TEST_HOST" in os.environ:
        home = pathlib.Path(os.environ["TEST_HOST"])
        (home / f"{job}-slot{view.slot}-cloudlet{view.id}").touch()
        while is_midway and (home / "hold").exists():
            (home / f"{job}-waiting").touch()
            time.sleep(0.05)
    return gossip(view)

def early(view): return witness(view, "early", False)
def swarm(view): return witness(view, "swarm", view.slot == 3)
def sweep(view): return witness(view, "sweep", view.slot == 3 and view._rules.seed >= 10)
"""


@dataclass
class Cluster:
    head: Host
    workers: list[Host]
    address: str
    token: dict[str, str]

    def join(self, host):
        return host.flocklet("node", self.address, "--cpus", 1, TEST_HOST=host.home, **self.token)

    def drive(self, *arguments, address=None):
        options = ["--address", address or self.address, "--no-report"]
        return self.head.flocklet(*arguments, *options, **self.token)

    def swarm(self, policy, actors):
        """It has no timeout, as the test holds it in one slot until the sweep is midway."""
        arguments = ["--policy", f"mine.py:{policy}", "--engine", "ray", "--actors", actors]
        return self.drive(
            "run", "alone.toml", *arguments, "--out", policy, "--timeout", "inf", address="auto"
        )


@pytest.fixture(scope="module")
def cluster():
    if reason := why_not():
        pytest.skip(reason)
    with hosts(3, traced=True) as (head, *workers):
        source = Path(__file__).parents[1].joinpath("engines/policies.py").read_text()
        (head.disk / "mine.py").write_text(source + WITNESS)
        (head.disk / "alone.toml").write_text(SCENARIO)
        write_study(head.disk, f'policies = ["mine.py:sweep", "dmcp"]\nseeds = {SEEDS}')
        _, address, token = start_head(head, "--cpus", 0, TEST_HOST=head.home)
        yield Cluster(head, workers, address, token)


def on_the_local_engine(cluster, policies, seeds=1):
    disk = cluster.head.disk
    named = [f"{disk}/{each}" if ":" in each else each for each in policies]
    out = disk / f"local-{policies[0].partition(':')[2]}"
    return flocklet.compare(disk / "alone.toml", named, seeds=seeds, out=out).folder


def signs(host, pattern):
    return sorted(file.name for file in host.disk.glob(pattern))


def assert_only_test_hosts_were_addressed(cluster):
    everyone = [cluster.head, *cluster.workers]
    calls = set().union(*(host.socket_calls() for host in everyone))
    assert ("connect", cluster.head.ip, 6379) in calls
    allowed = {"127.0.0.1", "::1", *(host.ip for host in everyone)}
    assert {ip for call, ip, _ in calls if call != "bind"} <= allowed
    assert {ip for call, ip, _ in calls if call == "bind"} <= {*allowed, "::", "0.0.0.0"}
    assert 53 not in {port for *_, port in calls}  # No name was looked up either.


def test_a_node_with_a_wrong_token_is_kept_out_and_says_so(cluster):
    intruder = cluster.workers[0].flocklet("node", cluster.address, RAY_AUTH_TOKEN="wrong")
    assert intruder.status() == 2
    assert intruder.output.splitlines()[-1] == (
        "Error: 10.77.0.1:6379: the head refused this node's token. "
        "Set RAY_AUTH_TOKEN to the head's token."
    )
    assert not list(cluster.workers[0].disk.glob("fl-*"))
    assert_only_test_hosts_were_addressed(cluster)


def test_a_second_cluster_on_the_same_host_comes_and_goes_by_itself(cluster):
    host = cluster.head
    folders = set(host.disk.glob("fl-*"))
    second, address, _ = start_head(host, "--cpus", 0, RAY_AUTH_TOKEN="chosen-by-the-user")
    assert address != cluster.address
    assert "chosen-by-the-user" not in second.output
    unsure = cluster.drive("sweep", "study.toml", address="auto")
    assert unsure.status() == 2
    assert f"Give one of {', '.join(sorted([address, cluster.address]))}." in unsure.output

    family = psutil.Process(second.process.pid).children(recursive=True)
    next(each for each in family if each.name().startswith("python")).send_signal(signal.SIGTERM)
    assert second.status() == 0, second.output  # Under strace, this waits for all its processes.
    assert set(host.disk.glob("fl-*")) == folders
    assert_only_test_hosts_were_addressed(cluster)


def test_a_sweep_and_a_swarm_outlive_a_host_that_falls_silent(cluster):
    head, (healthy, cut) = cluster.head, cluster.workers
    early = cluster.swarm("early", 1)
    early.wait_for(lambda: "Waiting for one to join" in early.output, "the swarm to wait")
    wait_until_joined(cluster.join(healthy), cluster.join(cut))
    assert early.status() == 0, early.output

    for host in cluster.workers:
        (host.disk / "hold").touch()
    swarm, sweep = cluster.swarm("swarm", 2), cluster.drive("sweep", "study.toml", "--out", "sweep")
    for job, command in {"swarm": swarm, "sweep": sweep}.items():
        for host in cluster.workers:
            command.wait_for((host.disk / f"{job}-waiting").exists, f"the {job} on {host.name}")
    assert 0 < len(finished(head.disk / "sweep")) < SEEDS
    cut.set_link("down")
    for host in cluster.workers:
        (host.disk / "hold").unlink()

    for command, outcome in {sweep: "runs go to", swarm: "actors are restored on"}.items():
        assert command.status() == 0, command.output
        lost = (
            f"The host host3 (10.77.0.3) has not answered for 10 s. Its {outcome} the other hosts."
        )
        assert lost in command.output
        assert "host2" not in command.output
    assert [len(signs(host, "swarm-slot2-*")) for host in cluster.workers] == [2, 2]
    assert [len(signs(host, "swarm-slot5-*")) for host in cluster.workers] == [4, 0]
    assert signs(head, "*-slot*") == []
    for host in cluster.workers:
        assert not re.search(r"walk|mine|study|runs", host.shell(f"ls {host.home}"))

    whole = on_the_local_engine(cluster, ["mine.py:sweep", "dmcp"], SEEDS)
    assert tables(head.disk / "sweep") == tables(whole)
    assert tables(head.disk / "swarm") == tables(on_the_local_engine(cluster, ["mine.py:swarm"]))
    assert_only_test_hosts_were_addressed(cluster)
