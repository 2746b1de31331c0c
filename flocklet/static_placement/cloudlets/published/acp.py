"""``acp``: Algorithms 6 and 7 of Bhatta's chapter 4, which round the linear relaxation.

Where the text is silent: ties go to the lower index; a neighbourhood includes a latency of exactly
twice the fractional one; and an upgrade goes to the placed cloudlet of least latency, again and
again until the device fits. A point that must be open starts with the smallest cloudlet.
"""

import numpy as np

from flocklet.runtime.arrays import Bools, Ints
from flocklet.static_placement.cloudlets.diagnosis import obvious_obstacles
from flocklet.static_placement.cloudlets.fixed_points import with_open_points
from flocklet.static_placement.cloudlets.instance import NONE, SLACK, Instance, Parameters, Plan
from flocklet.static_placement.cloudlets.links import find_links
from flocklet.static_placement.cloudlets.published.fractional import (
    UNFINISHED,
    Fractional,
    solve_fractional,
    without_solution,
)
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.problem import Answer

MAX_UPGRADES = 10**9
ROUNDING_SECONDS = 5e-5
"""For each device. Rounding cannot be cut short, so this is kept back for it."""


def acp(instance: Instance, _: Parameters, deadline: Deadline, seed: int) -> Answer[Plan]:
    """Solve the relaxation, then filter, round and supplement."""
    links = find_links(instance)
    rounding = ROUNDING_SECONDS * len(instance.devices)
    fractional = solve_fractional(
        links, Deadline(max(0.95 * deadline.remaining() - rounding, 0)), seed
    )
    if not isinstance(fractional, Fractional):
        return without_solution(links, fractional)
    plan = round_fractional(instance, fractional)
    # Upgrades lie outside the program, so its bound does not hold for a plan that has any.
    within = not np.any(plan.upgrades) and not instance.allow_partial
    notes = [*obvious_obstacles(links), *([] if fractional.optimal else [UNFINISHED])]
    if not (within and fractional.optimal):
        return Answer(plan, notes=notes)
    return Answer(plan, bound=fractional.cost, notes=notes, second_bound=links.nearest().sum())


def round_fractional(instance: Instance, fractional: Fractional) -> Plan:
    """Run lines 5 to 35 of Algorithm 6."""
    latency = instance.latency(fractional.device, fractional.point)
    expected = np.bincount(fractional.device, latency * fractional.share, len(instance.devices))
    near = latency <= 2 * expected[fractional.device] * SLACK
    by_need = np.argsort(-expected, kind="stable")
    neighbourhood: list[list[int]] = [[] for _ in by_need]
    for pair in np.argsort(latency, kind="stable"):
        if near[pair]:
            neighbourhood[fractional.device[pair]].append(fractional.point[pair])
    neighbours: list[list[int]] = [[] for _ in instance.points.ids]
    for device in by_need:
        for point in neighbourhood[device]:
            neighbours[point].append(device)

    rounding, waiting = _Rounding(instance), np.ones(len(by_need), dtype=bool)
    for device in by_need:
        if not waiting[device] or not neighbourhood[device]:
            continue
        point, waiting[device] = neighbourhood[device][0], False
        if rounding.types[point] == NONE:
            rounding.place_smallest(device, point)
        if rounding.assign(device, point):
            for other in neighbours[point]:
                waiting[other] = waiting[other] and not rounding.assign(other, point)
    for device in by_need[rounding.serving[by_need] == NONE]:
        rounding.supplement(device)
    return Plan(rounding.types, rounding.serving, rounding.upgrades)


class _Rounding:
    """The cloudlets and assignments so far."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.inventory = instance, instance.inventory
        points = len(instance.points)
        self.types, self.upgrades = np.full(points, NONE), np.zeros(points, dtype=np.int64)
        self.serving = np.full(len(instance.devices), NONE)
        self.stock, self.by_size = self.inventory.count, self.inventory.by_size
        self.load = np.zeros((points, instance.demand.shape[1]))
        self.capacity, self.radius = np.zeros_like(self.load), np.full(points, -1.0)
        for point, kind in enumerate(with_open_points(self.types, instance)):
            if kind != NONE:
                self.place(kind, point)

    def fits(self, device: int, points: Ints | int) -> Bools:
        load = self.load[points] + self.instance.demand[device]
        in_range = self.instance.distance(device, points) <= self.radius[points] * SLACK
        return np.asarray(in_range & (load <= self.capacity[points] * SLACK).all(axis=-1))

    def assign(self, device: int, point: int) -> bool:
        if not self.fits(device, point):
            return False
        self.serving[device] = point
        self.load[point] += self.instance.demand[device]
        return True

    def place_smallest(self, device: int, point: int) -> None:
        """Place the smallest cloudlet in stock that can serve the device, if there is one."""
        inventory, distance = self.inventory, self.instance.distance(device, point)
        able = (self.instance.demand[device] <= inventory.capacity * SLACK).all(axis=1)
        able &= (distance <= inventory.radius * SLACK) & (self.stock > 0)
        if able.any():
            self.place(self.by_size[able[self.by_size]][0], point)

    def place(self, kind: int, point: int) -> None:
        self.types[point], self.stock[kind] = kind, self.stock[kind] - 1
        self.capacity[point] = self.inventory.capacity[kind]
        self.radius[point] = self.inventory.radius[kind]

    def supplement(self, device: int) -> None:
        """Serve a skipped device from the best cloudlet that can, or else upgrade the best one."""
        if (self.types == NONE).all():  # No device found a cloudlet, so there is none to upgrade.
            everywhere = np.arange(len(self.types))
            self.place(self.by_size[-1], int(self.instance.latency(device, everywhere).argmin()))
        opened = np.flatnonzero(self.types != NONE)
        opened = opened[np.argsort(self.instance.latency(device, opened), kind="stable")]
        able = opened[self.fits(device, opened)]
        if not len(able):
            self.upgrade(device, opened[0])
        self.assign(device, able[0] if len(able) else opened[0])

    def upgrade(self, device: int, point: int) -> None:
        smallest, instance = self.by_size[0], self.instance
        needed = np.r_[self.load[point] + instance.demand[device], instance.distance(device, point)]
        lacking = needed / SLACK**0.5 - np.r_[self.capacity[point], self.radius[point]]
        step = np.r_[self.inventory.capacity[smallest], self.inventory.radius[smallest]]
        if (lacking <= step * MAX_UPGRADES).all():
            times = int(np.ceil(lacking[lacking > 0] / step[lacking > 0]).max())
            self.upgrades[point] += times
            self.capacity[point] += times * step[:-1]
            self.radius[point] += times * step[-1]
