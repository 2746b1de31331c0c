"""The tables of a scenario file that every run has. Models add their own keys and tables."""

import math
from typing import Annotated, Any, ClassVar, Literal, Protocol, TypeVar, cast

from pydantic import Field, model_validator

from flocklet.runtime.settings import Settings
from flocklet.world.given_frame import FileOrFrame
from flocklet.world.key_types import Chance, Count, Number, Positive, Reach, Units


class Table(Settings):
    """Some keys of the table that is called `table`."""

    table: ClassVar[str]
    file_keys: ClassVar[tuple[str, ...]] = ()
    """The keys that name a file, which is found from the scenario's folder and hashed."""
    function_keys: ClassVar[tuple[str, ...]] = ()
    """The keys that take a user's function."""


Part = TypeVar("Part", bound=Table)


def setting(default: Any, comment: str, example: Any = None) -> Any:
    """Declare a key. ``flocklet init`` writes the comment, and the example if there is no value."""
    return Field(default, description=comment, examples=[example])


class GridSettings(Table):
    """The ``[grid]`` table."""

    table = "grid"
    cell: Positive = setting(20.0, "metres")
    origin: Annotated[list[Number], Field(min_length=2, max_length=3)] | None = setting(
        None, "metres; by default the crowd's least corner", [0, 0, 0]
    )


class DemandSettings(Table):
    """The ``[demand]`` table."""

    table = "demand"
    range: Units = setting((2, 10), "drawn for each device and slot, unless the trace has demands")


class FleetSettings(Table):
    """The ``[fleet]`` table."""

    table, file_keys = "fleet", ("start_file",)
    count: Annotated[int, Field(strict=True, ge=1)] = setting(16, "cloudlets")
    capacity: Count = setting((140, 170), "in units of demand")
    radius: Reach = setting((3, 3), "cells within which a cloudlet senses and serves")
    max_step: Reach = setting((2, 3), "cells a slot")
    start: str = setting(
        "auto", '"auto", "spread", "cog", or a static method such as "cloudlets/acp"'
    )
    start_file: FileOrFrame = setting(
        None, "a placement to start from, in place of start", "placement.csv"
    )

    @model_validator(mode="after")
    def _one_start(self) -> "FleetSettings":
        if self.start_file is not None and self.start != "auto":
            raise ValueError("has both start and start_file. Keep one of them")
        return self


class SwarmSettings(Table):
    """The ``[swarm]`` table."""

    table = "swarm"
    theta: Annotated[Positive, Field(le=1000)] = setting(
        1.5, "dmcp and dkmeans heed devices within theta × radius"
    )
    rules: Literal["safe", "paper"] = setting(
        "safe", '"safe", or "paper" for the dissertation\'s, collisions included'
    )


class RadioSettings(Table):
    """The ``[radio]`` table."""

    table = "radio"
    range: Reach | None = setting(None, "cells; by default each cloudlet's radius", 3)
    loss: Chance = setting(0.0, "the chance that a message is lost")
    delay_ms: Reach = setting((0, 0), "drawn for each message")
    timeout_ms: Annotated[Number, Field(ge=0)] = setting(100.0, "a later message counts as lost")

    @property
    def arrival_chance(self) -> float:
        """The chance that a message is neither lost nor later than the timeout."""
        low, high = self.delay_ms
        in_time = (math.floor(self.timeout_ms - low) + 1) / (high - low + 1)
        return (1 - self.loss) * min(max(in_time, 0.0), 1.0)


class Keys(Protocol):
    """Any source of a model's keys: a scenario, or the settings that a run recorded."""

    def of(self, part: type[Part]) -> Part:
        """Return the values of these keys."""


class WorldSettings(Settings):
    """A scenario's keys, as far as the layers below `scenarios` know them."""

    trace: Any = None
    """The `TraceSettings` of `mobility`."""
    grid: GridSettings = Field(default_factory=GridSettings)
    demand: DemandSettings = Field(default_factory=DemandSettings)
    fleet: FleetSettings = Field(default_factory=FleetSettings)
    swarm: SwarmSettings = Field(default_factory=SwarmSettings)
    radio: RadioSettings = Field(default_factory=RadioSettings)

    def of(self, part: type[Part]) -> Part:
        """Return the values of a model's keys."""
        return cast(Part, getattr(self, part.table))
