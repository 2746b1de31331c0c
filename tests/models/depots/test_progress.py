"""Trips end in time, however crowded the air is."""

from itertools import groupby
from random import Random

import networkx as nx
import numpy as np
import pytest

from flocklet import check, compare, load_scenario, simulate
from flocklet.simulation.case import prepare
from flocklet.simulation.world import draw_world

SLOTS = 720
BOXES = [[80, 220, 170, 310], [240, 60, 270, 240]]
WALL_WITH_A_GAP = [[100, -99, 120, 180], [100, 220, 120, 999]]


def crowded(seed):
    random = Random(seed)
    keys = {
        "trace": {"slots": SLOTS, "devices": 60},
        "fleet": {
            "count": [64, 48, 16, 64, 33][seed % 5],
            "max_step": [1, 1, 2, [1, 3], 3, 1.5][seed % 6],
            "start": "cog",
            "battery_joules": 300_000,
            "depots": random.choice([[[10, 10]], [[10, 10], [380, 380]], [[200, 190]]]),
            "swap_seconds": random.choice([0, 120]),
            "stagger_swaps": random.random() < 0.5,
        },
        "airspace.no_fly": random.choice([[], BOXES, WALL_WITH_A_GAP]),
    }
    return load_scenario("streets", keys)


def open_cells(scenario, seed):
    """The graph of the open cells, in which a cloudlet with a step of one cell moves."""
    rules = draw_world(prepare(scenario, seed), seed).rules
    (west, south, _), (east, north, _) = rules.grid.low, rules.grid.high
    graph = nx.grid_2d_graph(range(west, east + 1), range(south, north + 1))
    if rules.airspace:
        graph.remove_nodes_from([c for c in graph if not rules.airspace.allows(np.array(c))])
    return graph


def legs(rows):
    """Yield the stage, slots, first cell and last cell of each leg. An unfinished one has None."""
    cells = list(zip(rows["cx"], rows["cy"], strict=True))
    stage, slot = np.select([rows["returning"], rows["rejoining"]], ["out", "back"], ""), 0
    for name, group in groupby(stage):
        first, slot = slot, slot + len(list(group))
        if name:
            last = slot - (name == "back")
            yield name, last - first + 1, cells[first - 1], cells[last] if slot < SLOTS else None


@pytest.mark.parametrize("policy", ["hover", "pmcp", "dmcp"])
@pytest.mark.parametrize("number", range(6))
def test_every_leg_ends_within_its_bound_and_hover_regains_its_cells(tmp_path, policy, number):
    """The bound is the way at one cell a slot, plus a slot for each cloudlet, plus 6."""
    seed = number + 6 * ["hover", "pmcp", "dmcp"].index(policy)
    scenario = crowded(seed)
    results = compare(scenario, [policy], seed=seed, out=tmp_path)
    run, graph = results.run(results.summary["run"][0]), open_cells(scenario, seed)
    fleet, count = run.cloudlets, run.settings["fleet"]["count"]
    for _, rows in fleet.groupby("cloudlet"):
        found = list(legs(rows))
        assert sum(name == "back" for name, *_ in found) >= 2
        for _, slots, first, last in found:
            ways = nx.single_source_shortest_path_length(graph, first)
            assert slots <= (ways[last] if last else max(ways.values())) + count + 6
        at_work = rows[~rows[["returning", "at_depot", "rejoining"]].any(axis=1)]
        assert policy != "hover" or len(at_work[["cx", "cy"]].drop_duplicates()) == 1
    assert fleet["charge_joules"].min() > 0
    assert run.summary["collisions"] == 0
    assert number > 1 or check(results).findings == ()


def longest_wait_on_the_ground(run):
    waiting = ~(run.cloudlets["active"] | run.cloudlets["at_depot"])
    spells = (~waiting).groupby(run.cloudlets["cloudlet"]).cumsum()
    return waiting.groupby([run.cloudlets["cloudlet"], spells]).sum().max()


def test_a_larger_slow_fleet_covers_more():
    few, many = (
        simulate(load_scenario("two-hours", {"fleet": {"max_step": 1, "count": count}}), "pmcp")
        for count in (16, 48)
    )
    assert many.summary["coverage"] > few.summary["coverage"]
    assert longest_wait_on_the_ground(many) <= 60
    assert "held one up" not in " ".join(many.notes)


def test_a_long_queue_gets_a_note():
    fleet = {"count": 64, "max_step": 1, "stagger_swaps": False, "depots": [[10, 10]]}
    run = simulate(load_scenario("two-hours", {"fleet": fleet, "trace.slots": 220}), "hover")
    assert "held one up for over 20 slots" in " ".join(run.notes)
