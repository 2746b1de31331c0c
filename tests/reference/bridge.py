"""Between the simulator's arrays and the reference's plain objects."""

from dataclasses import replace
from functools import cache
from itertools import islice
from math import floor, inf

import numpy as np

from flocklet.engines.local import LocalEngine
from flocklet.models.faults import working
from flocklet.scenarios.keys import ScenarioSettings
from flocklet.simulation.deployment.basic import Deployment
from flocklet.simulation.policies import find_policy
from flocklet.simulation.run import run_policy
from flocklet.world.grid import Grid
from flocklet.world.randomness import Purpose, key, uniforms
from flocklet.world.records import CLOUDLET, DEVICE
from flocklet.world.rules import Rules
from tests.reference.rules import Cloudlet, Device, box
from tests.reference.slots import Setting, Slot

_TRAITS = ("capacity", "radius", "max_step", "active", "radio_range")


def grid_to(high, low=(0, 0, 0)):
    return Grid((0.0, 0.0, 0.0), 1.0, low, high)


def rules_on(
    grid, seed=0, *, safe=True, sticky=False, theta=1.5, arrival_chance=1.0, airspace=None
):
    swarm = {"rules": "safe" if safe else "paper", "association": "sticky" if sticky else "nearest"}
    tables = {"swarm": {**swarm, "theta": theta}, "radio": {"loss": 1.0 - arrival_chance}}
    return Rules(ScenarioSettings.model_validate(tables), grid, (seed,), airspace)


def cells(rows):
    """Tuples from an (n, 3) array or from records."""
    rows = np.column_stack([rows[axis] for axis in "xyz"]) if rows.dtype.names else rows
    return list(map(tuple, rows.tolist()))


def _records(items, dtype, names):
    records = np.zeros(len(items), dtype)
    for name in names:
        records[name] = [getattr(item, name) for item in items]
    for axis, name in enumerate("xyz"):
        records[name] = [item.cell[axis] for item in items]
    return records


def cloudlet_records(cloudlets):
    return _records(cloudlets, CLOUDLET, ("id", *_TRAITS))


def device_records(devices, served=None):
    records = _records(devices, DEVICE, ("id", "demand"))
    records["served_by"] = [(served or {}).get(device.id, -1) for device in devices]
    return records


def plain_cloudlets(records):
    columns = (records["id"].tolist(), cells(records), *(records[n].tolist() for n in _TRAITS))
    return list(map(Cloudlet, *columns))


def plain_devices(records):
    return list(map(Device, records["id"].tolist(), cells(records), records["demand"].tolist()))


def arrivals(rules):
    """The fate of each message, from the simulator's keyed draws."""

    @cache
    def arrives(slot, message, sender, receiver):
        luck = key(rules.seed, Purpose[message.upper()], slot)
        return uniforms(luck, np.array([(sender << 32) + receiver]))[0] < rules.arrival_chance

    return arrives if rules.arrival_chance < 1 else lambda *_: True


def setting_of(world):
    """Take a world's random draws. The rest comes from its settings and positions."""
    keys, origin = world.case.keys, world.rules.grid.origin

    def cell_at(position):
        return tuple(floor((a - b) / keys.grid.cell) for a, b in zip(position, origin, strict=True))

    devices = [
        [
            replace(device, cell=cell_at(position))
            for device, position in zip(plain_devices(records), positions.tolist(), strict=True)
        ]
        for positions, records in world.devices()
    ]
    axes = list(zip(*(device.cell for slot in devices for device in slot), strict=True))
    in_order = working(keys.faults, len(world.fleet), world.rules.seed)
    first, last = keys.faults.coordinator_down or (0, -1)
    return Setting(
        grid=box(map(min, axes), map(max, axes)),
        devices=devices,
        working=[flags.tolist() for flags in islice(in_order, len(devices))],
        arrives=arrivals(world.rules),
        theta=keys.swarm.theta,
        safe=keys.swarm.rules == "safe",
        sticky=keys.swarm.association == "sticky",
        outage=range(first, last + 1),
        battery=keys.fleet.battery_joules or inf,
        cell_metres=keys.grid.cell,
        slot_seconds=keys.trace.slot_seconds,
    )


def simulated(world, policy, start=None, engine=None):
    """Run, from `start`'s cells if given. Return the slots, loads and `Measurements`."""
    history, loads = [], []

    def record(slot):
        devices = slot.devices
        served = dict(zip(devices["id"].tolist(), slot.cloudlet.tolist(), strict=True))
        history.append(Slot(plain_cloudlets(slot.cloudlets), plain_devices(devices), served))
        loads.append(slot.load.tolist())

    deploy = start and (lambda *_: Deployment(np.array(start)))
    policy = policy if hasattr(policy, "kind") else find_policy(policy)
    world = replace(world, case=replace(world.case, start=deploy))
    measured = run_policy(world, policy, engine or LocalEngine(1), record)
    return history, loads, measured
