"""Every key that ``--set`` takes for this problem."""

from typing import Annotated, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from flocklet.arrays import Floats
from flocklet.static_placement.location_services.instance import ModelParameters
from flocklet.static_placement.topology.network import MAX_NODES

Cooling = Annotated[float, Field(gt=0, lt=1)]


class Parameters(ModelParameters):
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
