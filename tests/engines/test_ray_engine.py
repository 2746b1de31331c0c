import os
import signal
import time
from itertools import count
from pathlib import Path

import cloudpickle
import psutil
import pytest

import flocklet
from flocklet import InputError, RunError, load_scenario
from flocklet.coordinator.actor import ActorSetup
from flocklet.engines.local import LocalEngine
from flocklet.experiments.run_spec import RunSpec, execute
from flocklet.learning import as_policy
from flocklet.results.layout import InMemory
from flocklet.simulation.case import prepare
from flocklet.simulation.policies import POLICIES, find_policy
from flocklet.simulation.world import draw_world
from tests.engines.policies import gossip, herd, patrol
from tests.learning.agents import scrambled

pytestmark = pytest.mark.xdist_group("ray")

FILE = Path(__file__).with_name("policies.py")
ACTORS = 4
SMALL = {"fleet.count": ACTORS, "trace.devices": 40, "grid.cell": 20, "omcp.time_limit": 1}
LOSSY = {"radio.loss": 0.3, "faults.cloudlet_failure": 0.15, "faults.coordinator_down": [3, 4]}
SETTINGS = {
    "an actor each": SMALL,
    "loss and faults": {**SMALL, **LOSSY},
    "squads": {"fleet.count": 23, **LOSSY},
    "the paper's rules": {"fleet.count": 23, "swarm.rules": "paper"},
    "zones, depots and tasks": {
        **LOSSY,
        "trace.slots": 25,
        "fleet": {"count": 12, "battery_joules": 25_000, "depots": [[0, 0]], "swap_seconds": 10},
        "airspace.no_fly": [[60, 30, 70, 170], [110, 100, 200, 110]],
        "demand.priority_share": 0.3,
        "tasks.priority_deadline_s": 0.5,
    },
}
# OMCP's plan depends on how far its solver got in time, and is made before any engine is used.
BUILT_IN = [name for name in POLICIES if name not in ("omcp", "hover")]


@pytest.fixture(scope="module")
def engine(ray_running):
    """One set of actors for all tests, as each takes seconds to start."""
    from flocklet.engines.ray_engine import RayEngine

    with RayEngine(ACTORS, 120) as opened:
        yield opened


def tables(engine, policy, settings=SMALL, on_slot=lambda: None):
    job = RunSpec(prepare(load_scenario("s1-3d", settings), 3), find_policy(policy), 3)
    store = InMemory()
    row = execute(job, draw_world(job.case, 3), engine, store, on_slot)
    assert row["distance"] > 0
    assert row["messages"] > 0
    return [store.files[f"{name}.parquet"] for name in ("cloudlets", "devices", "slots")]


def process_of(actor):
    import ray

    return psutil.Process(ray.get(actor.__ray_call__.remote(lambda _: os.getpid())))


def at_slot(number, act):
    slots = count()
    return lambda: act() if next(slots) == number else None


@pytest.mark.parametrize("settings", SETTINGS.values(), ids=SETTINGS)
@pytest.mark.parametrize(
    "policy",
    [*BUILT_IN, gossip, herd, f"{FILE}:gossip", f"{FILE}:herd", as_policy(scrambled)],
    ids=[*BUILT_IN, "function", "central function", "file", "central file", "learned"],
)
def test_actors_give_the_bytes_that_the_local_engine_gives(engine, policy, settings):
    assert tables(engine, policy, settings) == tables(LocalEngine(1), policy, settings)


def test_each_cloudlet_decides_in_a_process_of_its_own(engine, tmp_path):
    def sign(view):
        (tmp_path / f"{view.id} {os.getpid()}").touch()
        return gossip(view)

    tables(engine, sign)
    cloudlets, processes = zip(*(file.name.split() for file in tmp_path.iterdir()), strict=True)
    assert sorted(cloudlets) == [str(number) for number in range(ACTORS)]
    assert len({*processes, str(os.getpid())}) == ACTORS + 1


@pytest.mark.parametrize(
    ("pool", "policy"), [("cloudlets", gossip), ("cloudlets", "marginal"), ("coordinators", herd)]
)
@pytest.mark.parametrize("name", ["loss and faults", "zones, depots and tasks"])
def test_an_actor_killed_between_slots_is_restored_with_its_memory(engine, pool, policy, name):
    killed = []

    def kill():
        killed.append(process_of(getattr(engine, pool).actors[-1]))
        killed[0].kill()

    settings = SETTINGS[name]
    disturbed = tables(engine, policy, settings, at_slot(5, kill))
    assert process_of(getattr(engine, pool).actors[-1]).pid != killed[0].pid
    assert disturbed == tables(LocalEngine(1), policy, settings)


@pytest.mark.parametrize("policy", [patrol, f"{FILE}:patrol"], ids=["function", "file"])
def test_a_restored_memory_holds_the_policys_own_classes(engine, policy):
    kill = at_slot(5, lambda: process_of(engine.cloudlets.actors[-1]).kill())
    assert tables(engine, policy, SMALL, kill) == tables(LocalEngine(1), policy)


def test_an_actor_that_dies_while_its_neighbours_wait_is_restored(engine, tmp_path):
    def fall_once(view):
        cell = gossip(view)
        if view.slot >= 4 and view.id == 2 and view.neighbours and not (tmp_path / "fell").exists():
            (tmp_path / "fell").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return cell

    disturbed = tables(engine, fall_once)
    assert (tmp_path / "fell").exists()
    assert disturbed == tables(LocalEngine(1), gossip)


def test_a_policy_sees_the_users_home(engine):
    home = Path.home()
    tables(engine, lambda view: gossip(view) if Path.home() == home else None)
    tables(engine, flocklet.central(lambda view: herd(view) if Path.home() == home else None))


def test_a_lost_actor_is_replaced_under_an_endless_timeout(engine, monkeypatch):
    monkeypatch.setattr(engine.coordinators, "_timeout", float("inf"))
    kill = at_slot(5, lambda: process_of(engine.coordinators.actors[0]).kill())
    assert tables(engine, herd, SMALL, kill) == tables(LocalEngine(1), herd)


def test_one_actor_warms_up_on_another_host_before_the_rest_begin(engine, tmp_path, monkeypatch):
    def warm_up():
        with (tmp_path / "log").open("a", buffering=1) as log:
            print("begin", file=log)
            time.sleep(0.3)
            print("end", file=log)

    monkeypatch.setattr(engine._hosts, "own_node", "another")
    setup = ActorSetup(cloudpickle.dumps(lambda rules: None), warm_up, None)
    engine.coordinators.begin_run([setup] * 2)
    engine.coordinators.close()
    lines = (tmp_path / "log").read_text().split()
    assert (lines[:2], len(lines)) == (["begin", "end"], 6)


def test_an_actor_with_other_code_stops_the_run(engine):
    import ray

    def change_code(_actor):
        from flocklet.engines import worker_setup

        worker_setup.THIS_FLOCKLET = "0.1.0 (code 0)"

    tables(engine, herd)
    ray.get(engine.coordinators.actors[0].__ray_call__.remote(change_code))
    with pytest.raises(RunError, match=r"worker has Flocklet 0.1.0 \(code 0\), and the driver"):
        tables(engine, herd)


def test_an_exception_names_the_policy_the_cloudlet_and_the_slot(engine):
    def divide(view):
        return view.cell if (view.id, view.slot) != (2, 3) else 1 / 0

    with pytest.raises(RunError, match=r"'divide', cloudlet 2, slot 3: ZeroDivisionError.*line"):
        tables(engine, divide)
    assert engine.cloudlets.actors == []


def test_a_hung_actor_ends_in_a_clear_error_and_is_ended_too(ray_running, tmp_path):
    def hang(view):
        (tmp_path / str(os.getpid())).touch()
        time.sleep(10_000)

    with pytest.raises(RunError, match=r"cloudlet actor 0 hung: no answer to slot 1 in 2 s"):
        flocklet.simulate("s1-2d", hang, engine="ray", actors=1, timeout=2)
    (file,) = tmp_path.iterdir()
    if psutil.pid_exists(int(file.name)):
        psutil.Process(int(file.name)).wait(60)


def test_too_many_actors_are_refused_before_ray_starts(monkeypatch):
    monkeypatch.setattr("ray.is_initialized", lambda: False)
    monkeypatch.setattr("flocklet.engines.ray_session._embedded", None)
    with pytest.raises(InputError, match=r"50,000 actors need about .* --actors"):
        flocklet.simulate("megacity", engine="ray", actors=50_000)
