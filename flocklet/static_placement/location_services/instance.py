"""An instance of the problem, and what an answer to it holds."""

from dataclasses import dataclass
from typing import Literal

from pydantic import NonNegativeFloat, PositiveFloat

from flocklet.arrays import Bools, Floats, Ints
from flocklet.settings import Settings
from flocklet.static_placement.topology.network import Network

UNSERVED = -1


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

    @property
    def needs_service(self) -> Bools:
        """Which nodes must be served. The others only pass traffic on."""
        return (self.requests > 0) | (self.fingerprints > 0)


@dataclass(frozen=True)
class Deployment:
    """Which node serves each node. A node that has a server serves itself."""

    server_of: Ints
    """(nodes,), with `UNSERVED` for a node that has no server to go to."""
    cloud: bool = False
    """Whether the one server is a cloud server, which no capacity or delay limit binds."""
