"""Small worlds for tests: hand-made, or random and as awkward as the rules allow."""

from dataclasses import replace
from random import Random

import numpy as np

from flocklet.mobility.crowds import held_in_memory
from flocklet.scenarios.scenario import load_scenario
from flocklet.simulation.case import find_functions, new_case
from flocklet.simulation.world import draw_world
from flocklet.world.crowd import Frame
from tests.reference.rules import Cloudlet, Device, box

REACHES = (0, 1, 1, 1.5, 2, 2, 2.3, 2.5, 3, 4)


def world_of(frames, settings, seed=0):
    keys = load_scenario({"trace.slots": len(frames), **settings})._keys
    return draw_world(new_case("test", keys, held_in_memory(frames), find_functions(keys)), seed)


def street(slots, length=20, seed=0, **settings):
    """A row of 1 m cells. Each slot lists its devices as (x, demand), or None for an absent one.

    Two bystanders with no demand mark the ends in one more slot, which the world then drops.
    """
    frames = []
    for devices in [*slots, [(0, 0), (length - 1, 0)]]:
        ids = [number for number, device in enumerate(devices) if device]
        x, demand = np.array([devices[number] for number in ids], int).reshape(-1, 2).T
        frames.append(Frame(np.array(ids, int), np.outer(x + 0.5, [1.0, 0, 0]), demand))
    defaults = {"grid": {"cell": 1, "origin": [0, 0, 0]}, "fleet.capacity": 100}
    return replace(world_of(frames, defaults | settings, seed), crowd=frames[:-1])


def random_world(seed, **settings):
    """Flat or layered, sparse or full, with devices that come and go and with every hazard."""
    random, slots = Random(seed), 6
    shape = random.choice([(9, 8, 1), (6, 5, 3), (14, 2, 1), (3, 3, 1), (2, 2, 2), (16, 12, 1)])
    frames = _crowd(np.random.default_rng(seed), shape, slots)
    drawn = {
        "grid": {"cell": 10, "origin": [0, 0, 0]},
        "demand.range": random.choice([[2, 10], [0, 2], 1, [2, 10], [1, 30], 0]),
        "fleet.count": min(random.choice([1, 3, 6, 8, 9, 12]), int(np.prod(shape))),
        "fleet.capacity": random.choice([[5, 40], [20, 25], 1000]),
        "fleet.battery_joules": random.choice([None, None, 4700]),
        "swarm.theta": random.choice([1, 1.5, 1.5, 3]),
        "swarm.rules": random.choice(["safe", "paper"]),
        "swarm.association": random.choice(["nearest", "sticky"]),
        "radio.loss": random.choice([0, 0, 0.3, 0.7]),
        "faults.cloudlet_failure": random.choice([0, 0, 0.2, 0.6]),
        "faults.recovery_slots": [1, 2],
        "faults.coordinator_down": random.choice([None, None, [2, 3]]),
    }
    world = world_of(frames, drawn | settings, seed)
    for name in ("radius", "max_step", "radio_range"):
        world.fleet[name] = random.choices(REACHES, k=len(world.fleet))
    return world


def _crowd(rng, shape, slots):
    """Walkers that stray from a few spots. The first two hold the grid's corners in one slot."""
    count, corner = rng.integers(3, 45), rng.integers(-4, 5, 3)
    spots = rng.uniform(0, shape, (rng.integers(1, 8), 3))
    positions, frames = spots[rng.integers(len(spots), size=count)], []
    for slot in range(slots):
        positions = np.clip(positions + rng.normal(0, 1.2, (count, 3)), 0, np.array(shape) - 0.5)
        present = rng.random(count) < rng.choice([0, 0.6, 1], p=[0.1, 0.5, 0.4])
        if slot == 3:
            positions[:2], present[:2] = [(0, 0, 0), np.array(shape) - 0.5], True
        frames.append(Frame(np.flatnonzero(present), (positions[present] + corner) * 10))
    return frames


def random_start(world):
    grid = world.rules.grid
    return Random(world.rules.seed).sample(box(grid.low, grid.high), len(world.fleet))


def random_scene(seed, high, cloudlets, devices=0):
    """Cloudlets on distinct cells up to `high`, some landed, and devices with gaps in their ids."""
    random, grid = Random(seed), box((0, 0, 0), high)
    fleet = [
        Cloudlet(
            number,
            cell,
            capacity=random.randint(1, 30),
            radius=random.choice(REACHES),
            max_step=random.choice(REACHES),
            active=random.random() < 0.85,
            radio_range=random.choice(REACHES),
        )
        for number, cell in enumerate(random.sample(grid, cloudlets))
    ]
    ids = sorted(random.sample(range(2 * devices), devices))
    return fleet, [Device(number, random.choice(grid), random.randint(0, 9)) for number in ids]
