import re
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

import flocklet
from flocklet.engines.ray_session import private_home, private_variables
from tests.engines.processes import Command, python, wait_until
from tests.experiments.studies.small import SCENARIO, finished, rows, tables, write_study

pytestmark = pytest.mark.xdist_group("cluster")

# On the cluster it signs each slot with its node. Once both nodes have played slot 3 and `due`,
# it waits for the test to take a node away.
WITNESS = """
def witness(view):
    import os, time
    from pathlib import Path
    if "ON_THE_CLUSTER" in os.environ:
        import ray
        folder, node = Path({folder!r}), ray.get_runtime_context().get_node_id()
        (folder / f"slot{{view.slot}}-{{node}}").touch()
        def both(slot):
            return len(list(folder.glob(f"slot{{slot}}-*"))) == 2
        if {due}:
            (folder / f"process-{{node}}-{{os.getpid()}}").touch()
            (folder / f"waiting-{{node}}").touch()
            while not (folder / "go").exists():
                time.sleep(0.05)
        elif view.slot == 5 and not (folder / "go").exists():
            while not both(5):
                time.sleep(0.05)
    return gossip(view)
"""
NEIGHBOUR = """
import sys
from flocklet.engines.ray_session import ray_session
with ray_session(sys.argv[1]):
    import ray
    from flocklet.engines.hosts import Host
    class Idle: pass
    placement = Host(sys.argv[2], "", "", 0, 1, 0).placement
    actor = ray.remote(num_cpus=0)(Idle).options(**placement).remote()
    ray.get(actor.__ray_ready__.remote())
    print("ready", flush=True)
    sys.stdin.read()
"""


@dataclass
class Cluster:
    host: Command
    variables: dict[str, str]
    address: str

    def tell(self, order):
        """Add, drain or remove the second node, and return its id."""

        def answers():
            return re.findall(rf"^{order} (\w+)\n", self.host.output, re.MULTILINE)

        before = len(answers())
        print(order, file=self.host.process.stdin, flush=True)
        return self.host.wait_for(lambda: answers()[before:], order)[0]

    def flocklet(self, *arguments, **variables):
        return python("-m", "flocklet", *arguments, variables={**self.variables, **variables})


@pytest.fixture(scope="module")
def cluster():
    with private_home() as home:
        variables = {**private_variables(home), "RAY_TMPDIR": str(home), "ON_THE_CLUSTER": "1"}
        with python("-m", "tests.engines.two_nodes", variables=variables) as host:
            found = host.wait_for(lambda: re.search(r"address (\S+)\n", host.output), "the head")
            yield Cluster(host, variables, found[1])


def undisturbed(folder, due, seeds):
    """Write the policy and the scenario, and run them on the local engine."""
    source = Path(__file__).with_name("policies.py").read_text()
    (folder / "mine.py").write_text(source + WITNESS.format(folder=str(folder), due=due))
    scenario = write_study(folder, "")
    scenario.write_text(SCENARIO)
    policy = f"{folder}/mine.py:witness"
    return flocklet.compare(scenario, policy, seeds=seeds, out=folder / "whole").folder


def nodes(folder, sign):
    return {file.name.partition("-")[2] for file in folder.glob(f"{sign}-*")}


def remove_and_go_on(cluster, folder):
    """A worker outlives its node by a moment, in which it could finish unharmed."""
    (sign,) = folder.glob(f"process-{cluster.tell('remove')}-*")
    pid = int(sign.name.rpartition("-")[2])
    wait_until(lambda: pid not in [each.pid for each in cluster.host.family()], "its worker to die")
    (folder / "go").touch()


def test_a_sweep_on_two_nodes_outlives_one_of_them(cluster, tmp_path):
    whole, out = undisturbed(tmp_path, "view.slot == 3 and both(5)", 30), tmp_path / "out"
    study = write_study(tmp_path, 'policies = ["mine.py:witness"]\nseeds = 30')
    second = cluster.tell("add")
    arguments = ["sweep", study, "--out", out, "--address", cluster.address, "--no-report"]
    with cluster.flocklet(*arguments) as command:
        command.wait_for(lambda: len(nodes(tmp_path, "waiting")) == 2, "both nodes")
        command.wait_for(lambda: len(finished(out)) >= 2, "a run from each")
        assert second in nodes(tmp_path, "slot5")
        assert len(finished(out)) < 30
        for name in ("walk.csv", "mine.py"):  # No worker needs the driver's files.
            (tmp_path / name).unlink()
        remove_and_go_on(cluster, tmp_path)
        assert command.status() == 0, command.output
        assert "raylet" not in command.output
    assert tables(out) == tables(whole)
    assert rows(out / "summary.csv") == rows(whole / "summary.csv")


def test_a_swarm_on_two_nodes_outlives_one_of_them(cluster, tmp_path):
    whole, out = undisturbed(tmp_path, "view.slot == 3", 1), tmp_path / "out"
    second = cluster.tell("add")
    arguments = ["run", tmp_path / "study.toml", "--policy", f"{tmp_path}/mine.py:witness"]
    arguments += ["--engine", "ray", "--actors", 2, "--address", "auto", "--out", out]
    # This is how `ray job submit` tells a job where its cluster is.
    with cluster.flocklet(*arguments, "--no-report", RAY_ADDRESS=cluster.address) as command:
        command.wait_for(lambda: len(nodes(tmp_path, "waiting")) == 2, "both nodes")
        assert second in nodes(tmp_path, "slot2")
        remove_and_go_on(cluster, tmp_path)
        assert command.status() == 0, command.output
    assert nodes(tmp_path, "slot5") == nodes(tmp_path, "slot2") - {second}
    assert tables(out) == tables(whole)


@contextmanager
def second_node(cluster):
    """Add the second node, with another program's actor that keeps it alive while it drains."""
    node = cluster.tell("add")
    try:
        with python("-c", NEIGHBOUR, cluster.address, node, variables=cluster.variables) as other:
            other.wait_for(lambda: "ready" in other.output, "the other program")
            yield node
    finally:
        cluster.tell("remove")


def test_a_sweep_on_two_nodes_stores_every_run_when_one_drains(cluster, tmp_path):
    whole, out = undisturbed(tmp_path, "view.slot == 3 and both(5)", 60), tmp_path / "out"
    study = write_study(tmp_path, 'policies = ["mine.py:witness"]\nseeds = 60')
    arguments = ["sweep", study, "--out", out, "--address", cluster.address, "--no-report"]
    with second_node(cluster), cluster.flocklet(*arguments) as command:
        command.wait_for(lambda: len(nodes(tmp_path, "waiting")) == 2, "both nodes")
        cluster.tell("drain")
        (tmp_path / "go").touch()
        assert command.status() == 0, command.output
    assert tables(out) == tables(whole)
    assert rows(out / "summary.csv") == rows(whole / "summary.csv")


def test_a_swarm_leaves_a_node_that_drains_and_a_new_one_keeps_off_it(cluster, tmp_path):
    whole = undisturbed(tmp_path, "view.slot == 3", 1)
    arguments = ["run", tmp_path / "study.toml", "--policy", f"{tmp_path}/mine.py:witness"]
    arguments += ["--engine", "ray", "--actors", 2, "--address", cluster.address, "--no-report"]
    with second_node(cluster) as second:
        with cluster.flocklet(*arguments, "--out", tmp_path / "during") as command:
            command.wait_for(lambda: len(nodes(tmp_path, "waiting")) == 2, "both nodes")
            cluster.tell("drain")
            command.wait_for(lambda: "is being shut down" in command.output, "the warning")
            (tmp_path / "go").touch()
            assert command.status() == 0, command.output
        with cluster.flocklet(*arguments, "--out", tmp_path / "after") as command:
            assert command.status() == 0, command.output
    assert nodes(tmp_path, "slot5") == nodes(tmp_path, "slot2") - {second}
    assert tables(tmp_path / "during") == tables(tmp_path / "after") == tables(whole)


def test_a_wrong_token_is_refused_at_the_first_try(cluster, tmp_path):
    arguments = ["sweep", write_study(tmp_path, ""), "--out", tmp_path / "out"]
    with cluster.flocklet(*arguments, "--address", cluster.address, RAY_AUTH_TOKEN="x") as command:
        assert command.status() == 2, command.output
        *before, message = command.output.splitlines()
    assert "token is missing or incorrect" in message
    assert "RAY_AUTH_TOKEN" in message
    assert len(before) <= 2  # Ray's core logs the refusal once. More lines would be retries.
