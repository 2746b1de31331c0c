"""The keys that say how stations are read or generated."""

from pydantic import Field

from flocklet.settings import Settings

MAX_STATIONS = 1_000_000


class StationParameters(Settings):
    """The keys that `servers` and `edge-nodes` share."""

    workload: str | None = Field(None, description="The column of a station table to use")
    drop_far: bool = Field(False, description="Leave out stations that lie far from the rest")
    stations: int = Field(500, ge=1, le=MAX_STATIONS, description="Stations to generate")
