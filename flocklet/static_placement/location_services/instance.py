"""An instance of the problem, a deployment for it, and the keys of ``--set``."""

from dataclasses import dataclass, field, replace
from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.runtime.errors import InputError
from flocklet.runtime.settings import Settings
from flocklet.static_placement.fixed_sites import FixedSiteParameters, FixedSites, find_fixed_sites
from flocklet.static_placement.reading import ReadingParameters
from flocklet.static_placement.topology.network import MAX_NODES, Network

UNSERVED = -1
Cooling = Annotated[float, Field(gt=0, lt=1)]


class ModelParameters(Settings):
    """The delay limit, prices and weights. Defaults are from Tables 1 and 2 of the thesis."""

    processing: Literal["linear", "exponential", "logarithmic"] = "linear"
    max_delay_ms: NonNegativeFloat | None = None
    cost_weight: NonNegativeFloat = 0.1875
    nodes_weight: NonNegativeFloat = 0.625
    response_weight: NonNegativeFloat = 0.1875
    fingerprint_cost: NonNegativeFloat = 0.01  # The thesis gives no price.
    server_cost: NonNegativeFloat = 1.0
    link_cost: NonNegativeFloat = 0.1
    cloud_server_cost: NonNegativeFloat = 1.5
    cloud_link_cost: NonNegativeFloat = 1.0
    cloud_speed: PositiveFloat = 10.0


@dataclass(frozen=True)
class Instance:
    """A network whose nodes each need a service over their own data. Arrays are (nodes,)."""

    network: Network
    requests: Floats
    fingerprints: Floats
    """The size of each node's data, which its server must hold and search."""
    capacity: Floats
    """The requests that an edge server at the node can take, the node's own among them."""
    candidate: Bools
    """Whether the node may have an edge server."""
    model: ModelParameters
    notes: tuple[str, ...] = ()
    """What the reader assumed."""
    fixed: FixedSites = field(default_factory=FixedSites)

    @property
    def needs_service(self) -> Bools:
        """Which nodes must be served. The others only pass traffic on."""
        return (self.requests > 0) | (self.fingerprints > 0)

    def with_fixed_sites(self, parameters: FixedSiteParameters) -> "Instance":
        """Apply the keys `open` and `forbidden`. A forbidden node is no candidate."""
        names = self.network.names
        fixed = find_fixed_sites(parameters, names, "node")
        for node in fixed.open:
            where = f"open: the node {names[node]!r:.60}"
            if not self.candidate[node]:
                raise InputError(f"{where} is no candidate. Make it one, or take it out of open.")
            if self.capacity[node] < self.requests[node]:
                raise InputError(
                    f"{where} has more requests than a server there can take. Raise its capacity."
                )
        candidate = self.candidate & fixed.is_allowed(len(names))
        if not candidate.any():
            raise InputError("forbidden names every candidate. Leave at least one to choose.")
        return replace(self, candidate=candidate, fixed=fixed)


@dataclass(frozen=True)
class Deployment:
    """Which node serves each node. A node that has a server serves itself."""

    server_of: Ints
    """(nodes,), with `UNSERVED` for a node that has no server to go to."""
    cloud: bool = False
    """Whether the one server is a cloud server, which no capacity or delay limit binds."""


class Parameters(FixedSiteParameters, ModelParameters, ReadingParameters):
    """The terms of the problem, then the keys of the input and of the annealing (Table 1)."""

    capacity: PositiveFloat | None = None
    link_delay_ms: NonNegativeFloat | None = None
    nodes: int = Field(37, ge=1, le=MAX_NODES)
    side_km: PositiveFloat = 1000.0

    start_temperature: PositiveFloat = 1.0
    end_temperature: PositiveFloat = 0.1
    iterations: PositiveInt = 30
    neighbours: int = Field(12, ge=1, le=1000)
    fast_cooling: Cooling = 0.80
    slow_cooling: Cooling = 0.95
    descent: bool = True

    def capacity_for(self, requests: Floats) -> float:
        """Return the capacity of a server for which the input gives none (section 4.1.3.1)."""
        return self.capacity or 3 * float(requests.max())

    @model_validator(mode="after")
    def _cools(self) -> Self:
        if self.end_temperature >= self.start_temperature:
            raise ValueError("end_temperature must be below start_temperature")
        return self
