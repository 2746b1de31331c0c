"""The problem of Bhatta's chapter 2: an instance, a plan for it, and the keys of ``--set``."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from flocklet.files.projection import EARTH_RADIUS, great_circle, on_unit_sphere
from flocklet.runtime.arrays import Floats, Ints
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.fixed_sites import FixedSiteParameters, FixedSites
from flocklet.static_placement.problem import Answer
from flocklet.static_placement.reading import ReadingParameters

Id = int | str

NONE = -1
"""In a plan: no cloudlet at this point, or no point for this device."""
SLACK = 1 + 1e-9
"""A radius, capacity or limit is met within this factor, so that 0.1 + 0.2 fits in 0.3."""
Share = Annotated[float, Field(ge=0, le=1)]
Amount = Annotated[float, Field(ge=0)]


@dataclass(frozen=True)
class Locations:
    """Named places."""

    ids: Sequence[Id]
    coordinates: Floats
    """(n, 2) or (n, 3): x, y and perhaps z, or else latitude and longitude. (n, 0) if unknown."""

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True)
class Inventory:
    """The cloudlets on offer. Identical ones are one type."""

    names: Sequence[str]
    members: Sequence[Sequence[Id]]
    """The ids of each type's cloudlets."""
    capacity: Floats
    """(types, resources)"""
    radius: Floats
    """(types,) in the unit of x and y, or in metres with latitude and longitude."""
    cost: Floats
    """(types, points)"""

    @property
    def count(self) -> Ints:
        """(types,) how many there are of each."""
        return np.array([len(members) for members in self.members], dtype=np.int64)

    @property
    def by_size(self) -> Ints:
        """(types,) from the smallest to the largest: by capacity, then radius, then cost."""
        size = (self.capacity / np.maximum(self.capacity.max(axis=0), 1e-300)).sum(axis=1)
        return np.lexsort((self.cost.mean(axis=1), self.radius, size))


@dataclass(frozen=True)
class Instance:
    """Devices to serve, candidate points, and the cloudlets that may stand on them."""

    devices: Locations
    demand: Floats
    """(devices, resources)"""
    points: Locations
    inventory: Inventory
    resources: Sequence[str] = ("demand",)
    latencies: Floats | None = None
    """(devices, points). Without it, latency is distance."""
    geographic: bool = False
    round_latency: bool = False
    allow_partial: bool = False
    """Serve as many devices as possible, where serving all is impossible."""
    max_cost: float = math.inf
    max_latency: float = math.inf
    notes: Sequence[str] = ()
    distances: Floats | None = None
    """(devices, points), infinite where there is no way. Without it, coordinates give distance."""
    fixed: FixedSites = field(default_factory=FixedSites)
    """An open point holds a cloudlet, even if that serves nobody. A forbidden one holds none."""
    in_metres: bool = False
    """Whether x and y are known to be metres, which only the map's axes say."""

    @property
    def axes(self) -> Sequence[str]:
        """The names of the coordinates. Empty if there are none."""
        if self.geographic:
            return ("latitude", "longitude")
        return ("x", "y", "z")[: self.points.coordinates.shape[1]]

    def in_space(self, locations: Locations) -> Floats:
        """Return coordinates whose straight-line distances rank like `distance`, and no longer."""
        if not self.geographic:
            return locations.coordinates
        return EARTH_RADIUS * on_unit_sphere(locations.coordinates)

    def distance(self, devices: Ints | int, points: Ints | int) -> Floats:
        """Return the distance of each pair of indices: given, Euclidean or on a great circle."""
        if self.distances is not None:
            return np.asarray(self.distances[devices, points])
        here = [axis[devices] for axis in self.devices.coordinates.T]
        there = [axis[points] for axis in self.points.coordinates.T]
        if self.geographic:
            return great_circle(*here, *there)
        return np.asarray(np.sqrt(sum(np.square(a - b) for a, b in zip(here, there, strict=True))))

    def latency(self, devices: Ints | int, points: Ints) -> Floats:
        """Return the latency of each pair of indices."""
        given = self.latencies
        exact = self.distance(devices, points) if given is None else given[devices, points]
        return np.floor(exact + 0.5) if self.round_latency else exact


@dataclass(frozen=True)
class Plan:
    """Which cloudlet stands where, and whom it serves."""

    types: Ints
    """(points,) an index into the inventory, or `NONE`."""
    serving: Ints
    """(devices,) the index of a point, or `NONE`."""
    upgrades: Ints | None = None
    """(points,) how often ACP added the smallest type's capacity and radius, at its cost."""

    def without_idle(self, kept: Ints) -> "Plan":
        """Return the plan without the cloudlets that serve nobody, but for the `kept` points."""
        busy = np.isin(np.arange(len(self.types)), np.r_[self.serving, kept])
        return Plan(np.where(busy, self.types, NONE), self.serving, self.upgrades)


class Parameters(FixedSiteParameters, ReadingParameters):
    """How the input is read or generated, and how the methods run."""

    round_latency: bool = False
    """Round each latency half up to a whole number, as the authors do."""
    allow_partial: bool = False
    max_cost: Amount | None = None
    max_latency: Amount | None = None
    """A limit on the sum over all devices."""

    node_limit: Annotated[int, Field(ge=1, lt=2**31)] | None = None
    """The most branch-and-bound nodes in each solve of the exact methods."""
    refine: bool = True
    """If false, `search` only anneals, which is quicker and gives a weaker bound on latency."""

    population: Annotated[int, Field(ge=2, le=100_000)] = 20
    generations: Annotated[int, Field(ge=1)] = 300
    crossover: Share = 0.9
    mutation: Share = 0.02
    threshold: Share = 0.95

    devices: Annotated[int, Field(ge=1, le=100_000)] = 200
    points: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """One for every eight devices, by default."""

    def rules(self) -> dict[str, Any]:
        """Return the keys that are part of an `Instance`."""
        return {
            "round_latency": self.round_latency,
            "allow_partial": self.allow_partial,
            "max_cost": math.inf if self.max_cost is None else self.max_cost,
            "max_latency": math.inf if self.max_latency is None else self.max_latency,
        }


Solve = Callable[[Instance, Parameters, Deadline, int], Answer[Plan]]
