import re
import subprocess
import sys
import textwrap
from functools import partial

import numpy as np
import pytest

from flocklet import InputError, RunError, central, compare, load_scenario, simulate
from flocklet.runtime.compiled import kernel
from tests.reference.bridge import setting_of, simulated
from tests.reference.slots import hearing, known_to
from tests.reference.worlds import random_world, street


def pair(policy, slots=4, seed=0, **settings):
    """Fly two cloudlets from x = 2 and x = 6. Return their x in each slot, and the metrics."""
    defaults = {"fleet.count": 2, "fleet.radius": 2, "fleet.max_step": 3}
    world = street([[(1, 4), (8, 5), (15, 6)]] * slots, seed=seed, **defaults | settings)
    history, _, measured = simulated(world, policy, [(2, 0, 0), (6, 0, 0)])
    return [[each.cell[0] for each in slot.cloudlets] for slot in history], measured.metrics


def listed(devices):
    columns = (devices.ids, devices.cells, devices.demand, devices.served_by)
    return list(zip(*(column.tolist() for column in columns), strict=True))


def expected_list(devices, before):
    return [(d.id, list(d.cell), d.demand, before.served.get(d.id, -1)) for d in devices]


@pytest.mark.parametrize("seed", range(12))
def test_a_view_holds_what_was_sensed_and_heard_and_no_more(seed):
    world, seen = random_world(seed), {}

    def watch(view):
        seen[view.slot, view.id] = listed(view.devices), [each.id for each in view.neighbours]
        return view.cell

    history, setting, expected = simulated(world, watch)[0], setting_of(world), {}
    for number, slot in enumerate(history[1:], 1):
        heard = hearing(setting, number, "report")
        for me in filter(lambda each: each.active, slot.cloudlets):
            known = known_to(me, slot.cloudlets, slot.devices, heard)
            senders = [other.id for other in slot.cloudlets if heard(other, me)]
            expected[number, me.id] = expected_list(known, history[number - 1]), senders
    assert seen == expected


def test_a_coordinator_sees_everything_and_keeps_its_memory():
    world, seen = random_world(3, **{"faults.coordinator_down": [2, 3]}), {}

    @central
    def watch(view):
        view.memory["calls"] = view.memory.get("calls", 0) + 1
        fleet = [(each.cell, each.active) for each in view.cloudlets]
        seen[view.slot] = view.memory["calls"], listed(view.devices), fleet
        return (each.cell for each in view.cloudlets)

    history = simulated(world, watch)[0]
    assert seen == {
        slot: (
            calls,
            expected_list(history[slot].devices, history[slot - 1]),
            [(each.cell, each.active) for each in history[slot].cloudlets],
        )
        for calls, slot in enumerate([1, 4, 5], 1)
    }


def test_the_device_list_selects_and_weighs():
    answers = {}

    def ask(view):
        devices = view.devices
        answers.update(centre=devices.centre().tolist(), near=devices.within((6, 0, 0), 2).ids)
        answers.update(unserved=bool(devices.unserved()), step=view.toward((19, 4, 4)))
        return view.cell

    pair(ask, slots=2)
    assert answers.pop("near").tolist() == [1]
    assert answers == {"centre": [44 / 9, 0, 0], "unserved": False, "step": (9, 0, 0)}


def test_memory_is_private_and_a_note_is_read_in_the_next_slot_only():
    read = {}

    def gossip(view):
        view.memory.setdefault("mine", []).append(10 * view.id + view.slot)
        if view.slot < 3:
            view.tell({view.cell: np.array(view.memory["mine"])})
        read[view.slot, view.id] = view.neighbours[0].note
        return view.cell

    pair(gossip, slots=5)
    notes = [read[slot, 0] for slot in range(1, 5)]
    assert notes == [None, {(6, 0, 0): (11,)}, {(6, 0, 0): (11, 12)}, None]


def test_a_note_costs_its_bytes():
    silent = pair(lambda view: view.cell)[1]
    talking = pair(lambda view: view.tell(b"x" * 98) or view.cell)[1]
    assert talking["message_bytes"] - silent["message_bytes"] == 2 * 2 * 100


@pytest.mark.parametrize(("kind", "calls"), [(lambda policy: policy, 6), (central, 3)])
def test_random_numbers_repeat_with_the_seed_and_differ_by_seed_slot_and_cloudlet(kind, calls):
    def draws(seed):
        drawn = []

        def gamble(view):
            drawn.extend([view.rng.random(), view.rng.random()])
            return getattr(view, "cell", [(0, 0, 0)] * 2)

        pair(kind(gamble), seed=seed)
        return drawn

    assert draws(0) == draws(0)
    assert len({*draws(0), *draws(1)}) == 2 * 2 * calls


@pytest.mark.parametrize("wish", [(1e300, -5, 7.5), np.array([99, 0, 0], np.uint8), [19, 0, 0]])
def test_a_wish_beyond_the_step_or_the_grid_is_cut(wish):
    assert pair(lambda _: wish, slots=7)[0][-3:] == [[14, 18], [17, 19], [17, 19]]
    assert pair(central(lambda _: [wish] * 2), slots=2)[0][1] == [5, 9]


def test_changing_what_it_was_shown_changes_nothing_in_the_world():
    def vandal(view):
        view.devices.demand[:] = view.devices.cells[:] = 999
        return view.cell

    assert pair(vandal)[1]["coverage"] == 2 / 3


@pytest.mark.parametrize(
    "answer", [None, "abc", (1, 2), (1, 2, float("nan")), (1, 2, None), [1, [2], 3], {1, 2, 3}]
)
def test_an_answer_that_is_no_cell_is_named(answer):
    for policy in (lambda _: answer, central(lambda _: [answer] * 2)):
        with pytest.raises(RunError, match=r"cloudlet 0, slot 1: .*a cell is three finite numbers"):
            pair(policy)


def test_a_coordinator_must_name_a_cell_for_each_cloudlet():
    with pytest.raises(RunError, match=r"slot 1: .*1 cells for 2 cloudlets"):
        pair(central(lambda _: [(0, 0, 0)]))


@pytest.mark.parametrize("error", [ZeroDivisionError, SystemExit, InputError])
def test_an_exception_names_the_policy_cloudlet_slot_and_line(error):
    def fragile(view):
        if view.slot == 2 and getattr(view, "id", 1) == 1:
            raise error("oh no")
        return [each.cell for each in view.cloudlets] if hasattr(view, "cloudlets") else view.cell

    place = re.escape(f"oh no ({__file__}, line {fragile.__code__.co_firstlineno + 2})")
    for policy, who in ((fragile, "cloudlet 1"), (central(fragile), "coordinator")):
        with pytest.raises(RunError, match=f"'fragile', {who}, slot 2: {error.__name__}: {place}"):
            pair(policy)


def test_a_note_that_cannot_be_sent_is_blamed_on_its_sender():
    with pytest.raises(RunError, match=r"cloudlet 0, slot 1: .*cannot hold a set"):
        pair(lambda view: view.tell({1}))


def test_a_policy_file_runs_like_its_function_and_afresh_each_time(tmp_path):
    file = tmp_path / "my policy.py"
    source = """
        from dataclasses import dataclass
        from flocklet import central

        @dataclass
        class Calls:
            count: int = 0

        CALLS = Calls()

        def east(view):
            CALLS.count += 1
            return (99, *view.cell[1:]) if CALLS.count <= 8 else view.cell

        @central
        def still(view):
            return [each.cell for each in view.cloudlets]
    """
    file.write_text(textwrap.dedent(source))
    scenario = load_scenario("s1-2d", {"trace.slots": 3})
    same = simulate(scenario, lambda view: (99, *view.cell[1:]) if view.slot == 1 else view.cell)
    assert same.summary["distance"] > 0
    for _ in range(2):
        assert simulate(scenario, f"{file}:east").cloudlets.equals(same.cloudlets)
    assert simulate(scenario, f"{file}:still").devices.equals(simulate(scenario, "hover").devices)


def test_compiling_inside_a_policy_is_not_counted_as_deciding(monkeypatch):
    now = [0.0]  # A clock that moves only while numba compiles, so nothing is really timed.
    uncompiled = kernel(lambda: None)
    pair(lambda view: view.cell)
    monkeypatch.setattr("flocklet.runtime.compiled.perf_counter", lambda: 1 + now[0])
    monkeypatch.setattr("flocklet.runtime.compiled._Pause.seconds", 0.0)
    monkeypatch.setattr("numba.njit", lambda *_, **__: now.append(now.pop() + 64) or (lambda f: f))

    def compiling(view):
        uncompiled()
        return view.cell

    assert pair(compiling)[1]["decision_ms"] == 0
    assert now[0] >= 64


KERNELS_IN_A_SLOT = """
import flocklet
from flocklet.runtime.compiled import _Pause
from flocklet.engines.local import _OneSquad

def advance(self, snapshot, real=_OneSquad.advance):
    before, moves = _Pause.seconds, real(self, snapshot)
    assert _Pause.seconds == before
    return moves

_OneSquad.advance = advance
flocklet.simulate("s1-2d", lambda view: view.toward(view.devices.centre() + len(view.neighbours)))
together = flocklet.batched(lambda views: views.toward(views.random(3) * len(views.owner)))
flocklet.simulate("s1-2d", together)
"""


def test_no_kernel_is_first_loaded_in_a_slot_as_the_driver_cannot_see_an_actor_compile():
    done = subprocess.run([sys.executable, "-c", KERNELS_IN_A_SLOT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_functions_of_one_name_can_be_told_apart_as_the_error_advises(tmp_path):
    def drift(view, step):
        return np.add(view.cell, step)

    east, west = (partial(drift, step=[x, 0, 0]) for x in (1, -1))
    with pytest.raises(InputError, match="by setting its __name__"):
        compare("s1-2d", [east, west], out=tmp_path)
    east.__name__, west.__name__ = "east", "west"
    results = compare("s1-2d", [east, west], out=tmp_path)
    assert results.summary["policy"].tolist() == ["east", "west"]
    with pytest.raises(InputError, match="there is no run '0'"):
        results.run(0)
