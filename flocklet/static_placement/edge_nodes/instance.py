"""An instance of edge node placement, its parameters, and a plan for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pydantic import Field

from flocklet.runtime.arrays import Ints
from flocklet.static_placement.stations.stations import StationParameters, Stations


class Parameters(StationParameters):
    """The keys of ``flocklet place edge-nodes --set``. Most defaults are the paper's."""

    threshold: float = Field(14.0, ge=1e-9, le=1e9, description="The greatest delay, seconds")
    task_mbit: float = Field(15.0, ge=1e-9, le=1e9, description="The size of one task")
    server_mbps: float = Field(100.0, ge=1e-9, le=1e9, description="What one server processes")
    bandwidth_mhz: float = Field(200.0, ge=1e-9, le=1e9, description="Of each station's channel")
    signal_dbm: float = Field(-35.0, ge=-300, le=300, description="Received power")
    noise_dbm: float = Field(-45.0, ge=-300, le=300, description="Noise power on a link of 1 km")
    setup_cost: float = Field(4.0, ge=0, le=1e9, description="Of making a station a node")
    server_cost: float = Field(1.0, gt=0, le=1e9, description="Of one server")
    transmission_share: float | None = Field(
        None, gt=0, le=0.99, description="cfs, random: the share of the threshold for transmission"
    )
    effort: float = Field(1.0, gt=0, le=1000, description="search: scales the moves tried")
    node_limit: int | None = Field(None, ge=0, lt=2**31, description="exact: branching nodes")


@dataclass(frozen=True)
class Instance:
    """Stations, whose workloads are peak numbers of tasks, and the model's constants."""

    stations: Stations
    model: Parameters

    @cached_property
    def nearest_allowed(self) -> Ints:
        """(stations,) each station itself or, if it is forbidden, the nearest that is not."""
        if not len(self.stations.fixed.forbidden):
            return np.arange(len(self.stations))
        return self.stations.assign_to_nearest(np.flatnonzero(self.stations.allowed))


@dataclass(frozen=True)
class Plan:
    """Each station's node, as a position in the table, and the servers at each station."""

    assignment: Ints
    servers: Ints
