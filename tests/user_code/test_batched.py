"""A batched policy is shown what its plain twin is, and a plain view builds only what is read."""

import dataclasses
import pickle

import numpy as np
import pytest

from flocklet import Devices, InputError, RunError, View, batched, central, load_scenario, simulate
from flocklet.agents.knowledge import SquadKnowledge
from tests.agents.test_locality import assert_squads_change_nothing
from tests.reference.bridge import simulated
from tests.reference.worlds import random_world

COLUMNS = ("ids", "cells", "demand", "served_by", "priority")
OWN = ("id", "cell", "capacity", "radius", "max_step")


def plain(view):
    view.memory["slots"] = view.memory.get("slots", 0) + 1
    if view.id % 2:
        view.tell([view.id, view.memory["slots"]])
    return view.toward(view.cell + view.rng.integers(-4, 5, 3))


@batched
def twin(views):
    for memory in views.memory:
        memory["slots"] = memory.get("slots", 0) + 1
    views.tell(
        [[i, m["slots"]] if i % 2 else None for i, m in zip(views.id, views.memory, strict=True)]
    )
    return views.toward(views.cell + [rng.integers(-4, 5, 3) for rng in views.rng])


@pytest.mark.parametrize("seed", range(12))
def test_each_row_holds_what_the_view_of_that_cloudlet_holds(seed):
    alone, together = [], []

    def one(view):
        devices = [getattr(view.devices, name).tolist() for name in COLUMNS]
        heard = [
            [*(np.array(getattr(n, k)).tolist() for k in OWN), n.note] for n in view.neighbours
        ]
        alone.append(
            [view.slot, *(np.array(getattr(view, k)).tolist() for k in OWN), devices, heard]
        )
        return plain(view)

    @batched
    def many(views):
        others = views.neighbours
        for row in range(len(views)):
            devices = [
                getattr(views.devices[views.owner == row], name).tolist() for name in COLUMNS
            ]
            heard = [
                [*(getattr(others, k)[at].tolist() for k in OWN), others.note[at]]
                for at in np.flatnonzero(others.owner == row)
            ]
            together.append(
                [views.slot, *(getattr(views, k)[row].tolist() for k in OWN), devices, heard]
            )
        return twin(views)

    world = random_world(seed, **{"demand.priority_share": 0.4})
    ours, theirs = simulated(world, many), simulated(world, one)
    assert together == alone
    assert ours[0] == theirs[0]
    assert ours[2].slots["message_bytes"] == theirs[2].slots["message_bytes"]


@batched
def restless(views):
    pull = np.bincount(views.owner, views.devices.demand, len(views))[:, None] % 3
    return twin(views) + 6 * views.random(3) - 3 + pull


@pytest.mark.parametrize("seed", range(6))
def test_squads_of_any_size_give_the_same_tables(seed):
    assert_squads_change_nothing(random_world(seed, **{"fleet.count": 6}), restless, [2, 6])


@pytest.mark.xdist_group("ray")
def test_actors_give_the_local_tables_with_a_parameter(ray_running):
    @batched
    def drift(views, *, east=0.0):
        return views.cell + views.random(3) * 4 - 2 + (east, 0, 0)

    scenario = load_scenario("s1-2d", {"policy.east": 1.5, "airspace.no_fly": [[60, 30, 70, 170]]})
    local, actors = simulate(scenario, drift), simulate(scenario, drift, engine="ray", actors=2)
    assert local.cloudlets.equals(actors.cloudlets)
    assert local.cloudlets.groupby("slot")["cx"].mean().diff().sum() > 3


def test_random_numbers_differ_by_seed_slot_cloudlet_and_column():
    drawn = []
    for seed in (0, 1):
        simulate("s1-2d", batched(lambda v: drawn.append(v.random(2)) or v.cell), seed=seed)
    assert len(np.unique(drawn)) == 2 * 9 * 8 * 2
    assert 0.4 < np.mean(drawn) < 0.6


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (lambda views: views.cell[:, :2], r"for each of the 8 cloudlets, .* shape \(8, 2\)"),
        (lambda views: np.where(views.id[:, None] == 5, np.nan, views.cell), "row of cloudlet 5"),
        (lambda views: views.tell([1]), r"a note for each .*test_batched.py, line \d+"),
    ],
)
def test_a_wrong_answer_is_explained(wrong, words):
    with pytest.raises(RunError, match=f"policy 'lambda', slot 1: .*{words}"):
        simulate("s1-2d", batched(wrong))


def test_a_policy_cannot_be_both_central_and_batched():
    with pytest.raises(InputError, match="marked twice"):
        simulate("s1-2d", central(twin))


def test_a_view_that_is_not_read_lists_nothing(monkeypatch):
    for name in ("devices_of", "neighbours_of"):
        monkeypatch.delattr(SquadKnowledge, name)
    assert simulate("s1-2d", lambda view: view.toward((0, 0, 0))).summary["distance"] > 0


def test_a_view_and_its_devices_are_still_dataclasses_that_can_be_kept():
    kept = []
    simulate("s1-2d", lambda view: kept.append(view) or view.cell)
    simulate("s1-2d", batched(lambda views: kept.append(views.devices) or views.cell))
    view, devices = kept[0], kept[-1]
    copy, fewer = (
        pickle.loads(pickle.dumps(view)),
        dataclasses.replace(view, devices=view.devices[:1]),
    )
    assert (type(copy), copy.neighbours, len(copy.devices)) == (
        View,
        view.neighbours,
        len(view.devices),
    )
    assert (len(fewer.devices), fewer.toward((0, 0, 0))) == (1, view.toward((0, 0, 0)))
    assert type(pickle.loads(pickle.dumps(devices))) is Devices
    assert not dataclasses.replace(devices, demand=devices.demand * 0).demand.any()
