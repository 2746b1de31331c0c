"""A DataFrame that is given in Python for a key that names a file."""

import hashlib
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator


class GivenFrame:
    """A copy of the frame, which is recorded and compared by the hash of its content."""

    def __init__(self, frame: Any) -> None:
        self.frame = frame.copy()
        self.sha256 = _content_hash(frame)

    def __str__(self) -> str:
        return f"<DataFrame {self.sha256[:12]}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GivenFrame) and other.sha256 == self.sha256

    def __hash__(self) -> int:
        return hash(self.sha256)


def is_frame(value: Any) -> bool:
    """Tell a DataFrame without importing pandas."""
    return hasattr(value, "columns") and hasattr(value, "to_csv")


def path_or_frame(value: str | GivenFrame) -> Any:
    """Return what a reader takes for a key's value."""
    return value.frame if isinstance(value, GivenFrame) else Path(value)


def _content_hash(frame: Any) -> str:
    names = [name for name, dtype in frame.dtypes.items() if dtype.name == "geometry"]
    table = frame.drop(columns=names).to_csv(index=any(frame.index.names), lineterminator="\n")
    parts = [table, getattr(frame, "active_geometry_name", None)]
    for column in (frame[name].array for name in names):
        parts += [column.crs and column.crs.to_string(), [shape and shape.wkb for shape in column]]
    return hashlib.sha256(ascii(parts).encode()).hexdigest()


def _checked(value: Any) -> str | GivenFrame:
    if isinstance(value, str | GivenFrame):
        return value
    if is_frame(value):
        return GivenFrame(value)
    raise ValueError("should be the path of a file, or a GeoDataFrame")


FileOrFrame = Annotated[
    Any,
    PlainValidator(lambda value: value if value is None else _checked(value)),
    PlainSerializer(str, when_used="json-unless-none"),
]
