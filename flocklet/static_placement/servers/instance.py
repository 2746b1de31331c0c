"""An instance of edge server placement, its parameters, and a plan for it."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from flocklet.runtime.arrays import Ints
from flocklet.static_placement.stations.stations import StationParameters, Stations


class Parameters(StationParameters):
    """The keys of ``flocklet place servers --set``."""

    k: int | None = Field(None, ge=1, strict=True, description="Servers; a tenth of the stations")
    weight: float | None = Field(
        None, ge=0, le=1, description="balanced: 0 minimises only delay, 1 only workload"
    )
    effort: float = Field(1.0, gt=0, le=1000, description="balanced: scales the moves tried")
    distance_weight: float = Field(0.5, ge=0, le=1, description="mip: distance's part in a score")
    coverage: float = Field(0.9, ge=0, le=1, description="mip: share of stations near a server")
    node_limit: int = Field(5000, ge=0, lt=2**31, description="mip: branch-and-bound nodes")


@dataclass(frozen=True)
class Instance:
    """`k` identical servers are to stand at distinct stations and to share all stations out."""

    stations: Stations
    k: int

    @property
    def to_choose(self) -> int:
        """How many servers stand elsewhere than at the open sites."""
        return self.k - len(self.stations.fixed.open)

    def with_open(self, chosen: Ints) -> Ints:
        """Return the open sites, and then the first `to_choose` of these free stations."""
        return np.concatenate([self.stations.fixed.open, chosen[: self.to_choose]])


@dataclass(frozen=True)
class Scoring:
    """The terms of the paper's program (section 3.4)."""

    neighbourhood: int
    """How many stations, itself among them, count as near a station."""
    covered: int
    """How many stations must be near a server."""
    distance_weight: float


@dataclass(frozen=True)
class Plan:
    """`assignment` gives each station's site, as a position in the table of stations.

    A plan that has a `scoring` is also checked and scored under the paper's program.
    """

    assignment: Ints
    scoring: Scoring | None = None
