"""The ``[trace]`` table of a scenario."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictFloat, StrictStr, field_validator, model_validator

from flocklet.files import limits
from flocklet.files.encoding import CodePage
from flocklet.runtime.settings import Settings

LATEST = 1e12
"""The largest time in seconds, and the largest coordinate in metres."""

Positive = Annotated[float, Field(strict=True, ge=1e-6, le=LATEST)]
Count = Annotated[int, Field(strict=True, ge=1)]

FILTERS = ("max_speed", "area")
"""The keys that drop fixes. Unlike the other reading keys, they apply after reading."""


class ReadingSettings(Settings):
    """How to read a trace file, where the file does not say. A key that is None was not given."""

    format: StrictStr = "auto"
    lifetime: Literal["whole", "span"] | None = None
    """ns-2: a node exists throughout (the default), or from its first leg to its last."""
    columns: tuple[StrictStr, ...] | None = None
    """Tables: what each column holds, from the left; or pairs such as ``id=animal``."""
    fps: Positive | None = None
    """Tables: frames a second."""
    unit: Literal["m", "cm", "mm", "km", "ft", "deg"] | None = None
    """Of x, y and z. With ``deg``, x is longitude and y is latitude."""
    max_gap: Positive | None = None
    """Logs: a device is absent between two fixes that are more seconds apart."""
    dimensions: Annotated[int, Field(strict=True, ge=2, le=3)] | None = None
    """2 drops heights; 3 asks for them, from a GPS receiver too."""
    interval: Positive | None = None
    """Tables: the seconds between rows that have no time, or between the points of a polyline."""
    encoding: CodePage | None = None
    """The code page of text that is not UTF-8."""
    max_speed: Positive | None = None
    """Logs: drop the fixes that a device could reach only at more metres a second."""
    area: tuple[StrictFloat, StrictFloat, StrictFloat, StrictFloat] | None = None
    """Logs: drop the fixes outside west, south, east, north. Degrees if the file has degrees."""

    @model_validator(mode="before")
    @classmethod
    def _gather_columns(cls, values: Any) -> Any:
        """Take ``columns.id = "animal"`` for ``columns = {id = "animal"}``."""
        if not isinstance(values, Mapping):
            return values
        dotted = {k[8:]: v for k, v in values.items() if str(k).startswith("columns.")}
        if not dotted:
            return values
        earlier = [pair for pair in cls._split_columns(values.get("columns")) or () if "=" in pair]
        pairs = dict(pair.split("=", 1) for pair in earlier) | dotted
        return {
            **{k: v for k, v in values.items() if not k.startswith("columns.")},
            "columns": pairs,
        }

    @field_validator("area", mode="before")
    @classmethod
    def _check_area(cls, value: Any) -> Any:
        sides = value if isinstance(value, list | tuple) else ()
        if value is not None and not (
            len(sides) == 4 and all(map(_is_number, sides)) and sides[1] < sides[3]
        ):
            raise ValueError("should be [west, south, east, north], as in [116.1,39.7,116.7,40.2]")
        return value

    @field_validator("columns", mode="before")
    @classmethod
    def _split_columns(cls, value: Any) -> Any:
        # A shell strips the quotes from ["frame","id"], which is then no longer TOML.
        if isinstance(value, str):
            inner = value[1:-1] if value[:1] + value[-1:] in ("[]", "{}") else value
            return [name.strip(" '\"") for name in inner.split(",")]
        if isinstance(value, Mapping):
            return [f"{role}={header}" for role, header in value.items()]
        if value is not None and not isinstance(value, list | tuple):
            raise ValueError('should be a list of names, such as ["time", "id", "x", "y"]')
        return value

    @property
    def column_pairs(self) -> dict[str, str]:
        """The header for each role, if `columns` has pairs such as ``id=animal``."""
        parts = (entry.partition("=") for entry in self.columns or ())
        return {role.strip(" '\""): name.strip(" '\"") for role, equals, name in parts if equals}

    @property
    def names_every_column(self) -> bool:
        """Whether `columns` lists the columns from the left."""
        return self.columns is not None and not self.column_pairs

    def reading_keys(self) -> dict[str, Any]:
        """Return the keys about reading that were given."""
        return {
            key: getattr(self, key)
            for key, field in ReadingSettings.model_fields.items()
            if getattr(self, key) != field.default
        }


class FolderSettings(ReadingSettings):
    """The same keys for one of several files, which needs no ids because its name can be one."""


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
        if value is not None and not (times and all(map(_is_number, times))):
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


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= LATEST
