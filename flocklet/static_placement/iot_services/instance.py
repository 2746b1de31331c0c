"""An instance of the problem, an allocation for it, and the keys of ``--set``."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.runtime.errors import InputError
from flocklet.static_placement.fixed_sites import FixedSiteParameters, FixedSites, find_fixed_sites
from flocklet.static_placement.topology.network import Network

CPU = 0
"""The index of the resource that sets a replica's service rate."""

MAX_FLOWS = 10_000_000


@dataclass(frozen=True)
class Instance:
    """Applications to place on a network. Rates are per millisecond, as the delays are in them."""

    network: Network
    cloud: int
    """The node with unlimited resources. It can hold each whole application in a stable queue."""
    resources: tuple[str, ...]
    capacity: Floats
    """(nodes, resources)"""
    applications: tuple[str, ...]
    deadline_ms: Floats
    """(applications,)"""
    max_replicas: Ints
    """(applications,)"""
    work: Floats
    """(applications,) the processing that one request needs: units of CPU × milliseconds."""
    demand_per_request: Floats
    """(applications, resources) what a replica takes for each request a millisecond."""
    demand_per_replica: Floats
    """(applications, resources) what a replica takes whatever its load."""
    requests: Ints
    """(applications, nodes) requests a millisecond from the users of each node, rounded up."""
    delay_ms: Floats
    """(applications, nodes, nodes) along the quickest route."""
    notes: tuple[str, ...] = ()
    """What the reader assumed."""
    fixed: FixedSites = field(default_factory=FixedSites)
    """The forbidden nodes, whose capacity is 0."""

    @cached_property
    def spare_per_request(self) -> Floats:
        """(applications,) the CPU that a request brings to its replica, less what it uses."""
        return self.demand_per_request[:, CPU] - self.work


@dataclass(frozen=True)
class Allocation:
    """Where the replicas are, and where the requests go."""

    hosts: Bools
    """(applications, nodes)"""
    flows: Ints
    """(applications, source nodes, hosting nodes) requests a millisecond."""


def allocation_of(instance: Instance, flows: Ints) -> Allocation:
    """Put a replica wherever requests arrive, and in the cloud for an application with none."""
    hosts = np.asarray(flows.any(axis=1))
    hosts[~hosts.any(axis=1), instance.cloud] = True
    return Allocation(hosts, flows)


def whole_requests(users: Ints, rate: Floats) -> Ints:
    """Round users (applications, nodes) × rate (applications,) up, as the paper does."""
    # In binary 100 × 0.07 is a little over 7, and must not become 8.
    return np.ceil(users * rate[:, None] * (1 - 1e-12)).astype(np.int64)


def check_size(applications: int, nodes: int, source: str) -> None:
    """Refuse an instance whose table of flows, which every method holds whole, is too large."""
    if applications * nodes**2 > MAX_FLOWS:
        raise InputError(
            f"{source}: {applications} applications on {nodes} nodes make more than "
            f"{MAX_FLOWS:,} possible flows, which is the limit. Use fewer of either."
        )


class Parameters(FixedSiteParameters):
    """The keys of the generator and the reader, then those of the genetic algorithm."""

    stations: int = Field(7, ge=1, le=400)
    applications: int = Field(30, ge=3, le=500)
    users: int = Field(4000, ge=1, le=10**9)
    spacing_m: PositiveFloat = 500.0
    link_delay_ms: NonNegativeFloat | None = None

    population: int = Field(100, ge=3, le=1000)
    generations: PositiveInt = 100
    elite_share: float = Field(0.4, gt=0, lt=1)
    mutant_share: float = Field(0.3, ge=0, lt=1)
    elite_bias: float = Field(0.6, ge=0, le=1)

    @model_validator(mode="after")
    def _leaves_room_for_offspring(self) -> Self:
        if self.elite_share + self.mutant_share >= 1:
            raise ValueError("elite_share and mutant_share must add up to less than 1")
        return self


def with_forbidden_nodes(instance: Instance, parameters: Parameters) -> Instance:
    """Take all capacity from the forbidden nodes. Their users and links stay."""
    if parameters.open:
        raise InputError(
            "open: in iot-services every node is open already, since using one costs nothing. "
            "Remove the key, or name the nodes to avoid in forbidden."
        )
    fixed = find_fixed_sites(parameters, instance.network.names, "node")
    if instance.cloud in fixed.forbidden:
        raise InputError(
            "forbidden: the cloud takes the requests that fit nowhere else, so it cannot be "
            "forbidden. Remove it from the key."
        )
    allowed = fixed.is_allowed(len(instance.capacity))
    return replace(instance, capacity=np.where(allowed[:, None], instance.capacity, 0), fixed=fixed)
