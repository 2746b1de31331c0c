"""The arrays that the annealing changes. Capacity is soft here: an overload costs a penalty.

Two sentinels remove the special cases. The last type is "no cloudlet", and the last point is
"nowhere", which has endless room and to which every device has a link. Fields are grouped into
records because numba's compile time grows with the number of arrays that it passes around.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.static_placement.cloudlets.instance import NONE, SLACK, Plan
from flocklet.static_placement.cloudlets.links import Links


class SearchState(NamedTuple):
    """The current placement and assignment. Amounts are in units of the mean demand."""

    links: NDArray[Any]
    """``device``, ``point``, ``distance``, and ``price``: the weighted latency, or the penalty for
    going unserved. Sorted by device and then point."""
    by_point: Ints
    """(links,) the links of each point, from the lowest latency up."""
    devices: NDArray[Any]
    """``first`` and ``count`` of its links, the ``link`` and ``point`` in use, and during a trial
    the link that it had ``before`` (else -1)."""
    points: NDArray[Any]
    """``first`` and ``count`` in `by_point`; the ``kind`` and ``reach`` of its cloudlet; whether
    it is ``fixed`` as open; and an overload's ``constant``, ``linear`` and ``square`` penalty."""
    types: NDArray[Any]
    """``radius``, and the ``stock`` that is not placed."""
    demand: Floats
    """(devices + types + 1, resources) demands, then capacities. The last row is 0."""
    room: Floats
    """(points + 1, resources) capacity minus load."""
    moved: Ints
    """(devices + 1,) the devices moved during a trial. The last entry counts them."""

    def set_plan(self, plan: Plan) -> None:
        """Load a plan, which may overload cloudlets and leave devices unserved."""
        kinds, placed = len(self.types), self.points["kind"][:-1]
        self.types["stock"] += np.bincount(placed, minlength=kinds)
        placed[:] = np.where(plan.types == NONE, kinds - 1, plan.types)
        self.types["stock"] -= np.bincount(placed, minlength=kinds)
        self.points["reach"] = np.r_[self.types["radius"][placed], np.inf]
        serving = np.where(plan.serving == NONE, len(placed), plan.serving)
        self.devices["point"] = serving
        self.devices["link"] = np.flatnonzero(self.links["point"] == serving[self.links["device"]])
        self.recount()

    def capacity(self) -> Floats:
        """Return the (points, resources) capacity that is placed."""
        return np.asarray(self.demand[len(self.devices) + self.points["kind"][:-1]])

    def recount(self) -> None:
        """Add the loads up afresh, so that rounding errors do not grow."""
        self.room[:-1], self.room[-1] = self.capacity(), np.inf
        np.subtract.at(self.room, self.devices["point"], self.demand[: len(self.devices)])

    def overloaded(self) -> Bools:
        """Tell for each point, "nowhere" included, whether its cloudlet holds too much."""
        return np.asarray((self.room < 0).any(axis=1))

    def unserved(self) -> Bools:
        """Tell for each device whether it is unserved, that is, at the point "nowhere"."""
        return np.asarray(self.devices["point"] == len(self.points) - 1)

    def raw_plan(self) -> Plan:
        """Return the current plan, even if it overloads cloudlets."""
        placed = self.points["kind"][:-1]
        types = np.where(placed == len(self.types) - 1, NONE, placed)
        return Plan(types, np.where(self.unserved(), NONE, self.devices["point"]))

    def plan(self) -> Plan:
        """Return a valid plan, in which overloaded cloudlets have dropped their largest devices."""
        plan, capacity = self.raw_plan(), self.capacity()
        for point in np.flatnonzero(self.overloaded()):
            members = np.flatnonzero(plan.serving == point)
            members = members[np.argsort(self.demand[members].sum(axis=1), kind="stable")]
            beyond = self.demand[members].cumsum(axis=0) > capacity[point]
            plan.serving[members[beyond.any(axis=1)]] = NONE
        return plan.without_idle(np.flatnonzero(self.points["fixed"]))


def new_state(links: Links) -> tuple[SearchState, Floats]:
    """Return a state that still needs `set_plan`, and the (links,) latency of its links."""
    inventory = links.instance.inventory
    (kinds, points), (devices, resources) = inventory.cost.shape, links.demand.shape
    ends = np.searchsorted(links.device, np.arange(devices), side="right")
    device = np.insert(links.device, ends, np.arange(devices))
    point, latency = np.insert(links.point, ends, points), np.insert(links.latency, ends, 0.0)
    # Half of `SLACK` absorbs the rounding of running sums, and the rest is a margin.
    amounts = np.r_[links.demand, links.capacity * (1 + SLACK) / 2, np.zeros((1, resources))]
    unit = np.where(links.demand.any(axis=0), links.demand.mean(axis=0), 1.0)
    fixed = links.instance.fixed.is_open(points + 1)
    penalty = dict.fromkeys(("constant", "linear", "square"), 0.0)
    state = SearchState(
        _records(
            device=device, point=point, distance=np.insert(links.distance, ends, 0), price=0.0
        ),
        _by_point_and_latency(point, latency),
        _records(**_runs(device), link=0, point=0, before=-1),
        _records(**_runs(point), kind=kinds, reach=0.0, fixed=fixed, **penalty),
        _records(radius=np.r_[inventory.radius * SLACK, -1], stock=np.r_[inventory.count, points]),
        np.ascontiguousarray(amounts / unit),
        np.zeros((points + 1, resources)),
        np.zeros(devices + 1, dtype=np.int64),
    )
    return state, latency


def _by_point_and_latency(point: Ints, latency: Floats) -> Ints:
    """Sort each point's links on their own, which is several times as fast as `np.lexsort`."""
    order = np.argsort(point.astype(np.min_scalar_type(point.max())), kind="stable")
    runs = np.split(order, np.bincount(point).cumsum()[:-1])
    return np.concatenate([run[np.argsort(latency[run], kind="stable")] for run in runs])


def _runs(owner: Ints) -> dict[str, Ints]:
    count = np.bincount(owner)
    return {"first": count.cumsum() - count, "count": count}


def _records(**fields: Any) -> NDArray[Any]:
    columns = np.broadcast_arrays(*fields.values())
    dtype = [(name, column.dtype) for name, column in zip(fields, columns, strict=True)]
    return np.asarray(np.rec.fromarrays(columns, dtype))
