"""A wall, a rule of association, a metric and a policy. own_rules.toml runs them together."""

import numpy as np

from flocklet import Cell, Links, Run, View


def wall(links: Links, *, x: float = 750.0) -> np.ndarray:
    """Block every link that crosses a wall from north to south, which stands at `x` metres."""
    device_is_west = links.device_positions[links.device, 0] < x
    cloudlet_is_west = links.cloudlet_positions[links.cloudlet, 0] < x
    return device_is_west == cloudlet_is_west


def longest_waiting_first(links: Links) -> np.ndarray:
    """Let devices choose in the order of their slots without service, each the closest cloudlet."""
    devices, waited = links.devices, links.memory
    for number in devices.unserved().ids.tolist():
        waited[number] = waited.get(number, 0) + 1
    turns = np.argsort([-waited.get(number, 0) for number in devices.ids.tolist()], kind="stable")

    room, chosen = links.capacity.copy(), np.full(len(devices), -1)
    first = links.device.searchsorted(np.arange(len(devices) + 1))
    for row in turns:
        pairs = np.arange(first[row], first[row + 1])
        pairs = pairs[room[links.cloudlet[pairs]] >= devices.demand[row]]
        if len(pairs):
            chosen[row] = links.cloudlet[pairs[links.distance[pairs].argmin()]]
            room[chosen[row]] -= devices.demand[row]
    return chosen


def mostly_served(run: Run) -> float:
    """Return the share of the devices that were served in at least four of five slots."""
    devices = run.by_device()
    return (devices["slots_served"] >= 0.8 * devices["slots_present"]).mean()


def calm(view: View, *, patience: float = 2.0) -> Cell:
    """Follow its own and the unserved devices, once their centre is `patience` cells away."""
    near = view.devices.within(view.cell, 1.5 * view.radius)
    wanted = near[(near.served_by == view.id) | (near.served_by == -1)]
    if not wanted or np.linalg.norm(wanted.centre() - view.cell) < patience:
        return view.cell
    return view.toward(wanted.centre())
