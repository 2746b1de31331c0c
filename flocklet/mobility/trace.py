"""A mobility trace, read from files or a DataFrame."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flocklet.mobility.formats.registry import open_file, open_frame
from flocklet.mobility.recording import Recording
from flocklet.mobility.resampling import resample
from flocklet.mobility.settings import ReadingSettings
from flocklet.runtime.settings import validate

if TYPE_CHECKING:
    import pandas as pd


class Trace:
    """The movements of devices, in seconds and metres. Get one from `read_trace`."""

    def __init__(self, format: str, recording: Recording) -> None:
        self._format = format
        self._recording = recording
        self._summary = recording.summary()

    @property
    def format(self) -> str:
        """The name of the format that was read."""
        return self._format

    @property
    def devices(self) -> int:
        """How many devices ever appear."""
        return self._summary.devices

    @property
    def start(self) -> float:
        """The first moment at which a device is present."""
        return self._summary.start

    @property
    def end(self) -> float:
        """The last moment that the trace describes."""
        return self._summary.end

    @property
    def min(self) -> tuple[float, ...]:
        """The least x, y and z."""
        return tuple(self._summary.least.tolist())

    @property
    def max(self) -> tuple[float, ...]:
        """The greatest x, y and z."""
        return tuple(self._summary.greatest.tolist())

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on what the reader decided, such as the origin of time or long gaps."""
        return self._recording.all_notes

    def sample(self, every: float) -> "pd.DataFrame":
        """Return the devices that are present at each multiple of `every` seconds.

        The columns are ``time, device, x, y, z``, and any of ``demand``, ``priority`` and ``group``
        that the trace has. A device that is away too briefly for the gap to read as an absence gets
        one row without a position.
        """
        return resample(self._recording, every)

    def __repr__(self) -> str:
        span = f"{self.start:.15g} to {self.end:.15g} s"
        return f"<Trace {self._recording.name}: {self.format}, {self.devices} devices, {span}>"


def read_trace(source: "str | PathLike[str] | pd.DataFrame", **settings: Any) -> Trace:
    """Read a file, a folder, zip archive or pattern of files, a DataFrame or a GeoDataFrame.

    The format is recognised by content. `settings` are the keys of ``[trace]`` that are about
    reading: `format`, `lifetime`, `columns`, `fps`, `interval`, `unit`, `dimensions`, `encoding`,
    `max_gap`, `max_speed` and `area`. Raises `InputError` if the source is faulty or needs one.
    """
    reading = validate(ReadingSettings, settings, "read_trace")
    if isinstance(source, str | PathLike):
        return Trace(*open_file(Path(source), reading))
    return Trace(*open_frame(source, reading))
