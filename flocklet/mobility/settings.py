"""The ``[trace]`` table of a scenario."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictFloat, StrictStr, field_validator, model_validator

from flocklet.files import limits
from flocklet.settings import Settings

LATEST = 1e12
"""The largest time in seconds, and the largest coordinate in metres."""

Positive = Annotated[float, Field(strict=True, ge=1e-6, le=LATEST)]
Count = Annotated[int, Field(strict=True, ge=1)]


class ReadingSettings(Settings):
    """How to read a trace file, where the file does not say. A key that is None was not given."""

    format: StrictStr = "auto"
    lifetime: Literal["whole", "span"] | None = None
    """ns-2: a node exists throughout (the default), or from its first leg to its last."""
    columns: tuple[StrictStr, ...] | None = None
    """Tables: what each column holds, from the left."""
    fps: Positive | None = None
    """Tables: frames a second."""
    unit: Literal["m", "cm", "mm", "km", "ft", "deg"] | None = None
    """Of x, y and z. With ``deg``, x is longitude and y is latitude."""
    max_gap: Positive | None = None
    """Logs: a device is absent between two fixes that are more seconds apart."""
    dimensions: Annotated[int, Field(strict=True, ge=2, le=3)] | None = None
    """2 drops heights; 3 asks for them, from a GPS receiver too."""

    @field_validator("columns", mode="before")
    @classmethod
    def _split_columns(cls, value: Any) -> Any:
        # A shell strips the quotes from ["frame","id"], which is then no longer TOML.
        if isinstance(value, str):
            return [name.strip(" '\"") for name in value.strip("[]").split(",")]
        if value is not None and not isinstance(value, list | tuple):
            raise ValueError('should be a list of names, such as ["time", "id", "x", "y"]')
        return value

    def reading_keys(self) -> dict[str, Any]:
        """Return the keys about reading that were given."""
        return {
            key: getattr(self, key)
            for key, field in ReadingSettings.model_fields.items()
            if getattr(self, key) != field.default
        }


class TraceSettings(ReadingSettings):
    """Where the crowd comes from, and when it is sampled."""

    path: Path | None = None
    generator: StrictStr | None = None
    devices: Count | None = None
    """The size of a generated crowd."""
    speed: Annotated[Positive, Field(le=1000)] | None = None
    """Metres a second, for the generators that take one."""
    start: StrictFloat | tuple[StrictFloat, ...] | None = None
    """Seconds; by default the trace's first moment. A list overlays a copy for each."""
    slot_seconds: Positive = 10.0
    slots: Annotated[Count, Field(le=limits.SLOTS)] = 10
    terrain: StrictStr = "flat"

    @property
    def starts(self) -> tuple[float, ...]:
        """The start times that were given."""
        if self.start is None:
            return ()
        return self.start if isinstance(self.start, tuple) else (self.start,)

    @field_validator("path", mode="before")
    @classmethod
    def _check_path(cls, value: Any) -> Any:
        if value is not None and not (isinstance(value, str | Path) and str(value).strip()):
            raise ValueError("should be the name of a file, in quotes")
        return value

    @field_validator("start", mode="before")
    @classmethod
    def _check_start(cls, value: Any) -> Any:
        times = value if isinstance(value, list | tuple) else [value]
        if value is not None and not (times and all(map(_is_time, times))):
            raise ValueError(f"should be seconds (up to {LATEST:g}), or a list of such times")
        return value

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.generator is None:
            if self.devices is not None:
                raise ValueError("'devices' is the size of a generated crowd. Remove it")
            if self.speed is not None:
                raise ValueError("'speed' is that of a generated crowd. Remove it")
        elif self.path is not None:
            raise ValueError("it has both a 'path' and a 'generator'. Remove one")
        elif keys := list(self.reading_keys()):
            raise ValueError(f"'{keys[0]}' is about reading a file, not a generator. Remove it")
        elif len(self.starts) > 1:
            raise ValueError("a generator takes one 'start'. For a larger crowd, raise 'devices'")
        return self


def _is_time(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= LATEST
