"""The trace formats by name. Importing this loads none of their readers."""

from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from flocklet.files.encoding import decoding
from flocklet.files.folders import holds_files, is_data, open_files
from flocklet.files.text import container, head
from flocklet.mobility.formats.recognition import format_of
from flocklet.mobility.recording import Recording
from flocklet.mobility.settings import FILTERS, FolderSettings, ReadingSettings
from flocklet.runtime.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd

    from flocklet.mobility.formats.fixes import Fixes


@dataclass(frozen=True)
class Format:
    """A kind of trace file, read by `read(path, settings)` in the module of the same name."""

    summary: str
    keys: tuple[str, ...] = ()
    """The settings that its reader uses."""
    is_log: bool = False
    """Whether the module has `read_fixes` instead, so that several files can make one trace."""
    module: str | None = None
    """The module of its reader, if that has another name."""


_LOG_START = 8192
"""Bytes by which each of many logs is recognised. Only simulators write longer preambles."""
_LOG = ("max_gap", *FILTERS)
_GPS = (*_LOG, "dimensions")
_TABLE = (*_GPS, "columns", "fps", "unit", "interval")

READERS = {
    "kth": Format("KTH Walkers: create, setdest and destroy events"),
    "ns2": Format("ns-2 movement file: set X_ and setdest", ("lifetime",)),
    "table": Format(
        "rows of time, device and x, y, z or latitude, longitude: text, xlsx or Parquet",
        _TABLE,
        is_log=True,
        module="table.reader",
    ),
    "bonnmotion": Format("BonnMotion movements, 2D or 3D", ("dimensions",)),
    "one": Format("external movement file of The ONE", _LOG),
    "sumo": Format(
        "SUMO floating car data: vehicles and persons, as XML or CSV", ("unit", *FILTERS)
    ),
    "pedestrian": Format(
        "pedestrian-dynamics text: id, frame, x, y, z", ("columns", "fps", "unit", *_LOG)
    ),
    "gpx": Format("GPX tracks", _GPS, is_log=True),
    "nmea": Format("NMEA 0183 log: RMC or GGA sentences", _GPS, is_log=True),
    "geolife": Format("GeoLife or OziExplorer .plt track", _GPS, is_log=True),
    **{
        name: Format(summary, _TABLE, is_log=True, module="geographic")
        for name, summary in {
            "geojson": "GeoJSON points or lines, or OGC Moving Features JSON",
            "geopackage": "GeoPackage points or lines",
            "shapefile": "shapefile of points or lines",
            "kml": "KML or KMZ tracks, or points with times",
        }.items()
    },
    "jupedsim": Format("JuPedSim's SQLite trajectories", ("fps", *_LOG)),
}
FORMATS = {name: kind.summary for name, kind in READERS.items()}
"""A line about each format."""


def open_file(path: Path, settings: ReadingSettings) -> tuple[str, Recording]:
    """Return the format and legs of a file or of several. A stream is checked by the first pass."""
    with decoding(settings.encoding) as text:
        name, recording = (_open_many if holds_files(path) else _open_one)(path, settings)
    notes = (*text.notes("trace.encoding"), *recording.notes)
    return name, _cleaned(replace(recording, name=str(path), notes=notes), settings)


def open_frame(frame: "pd.DataFrame", settings: ReadingSettings) -> tuple[str, Recording]:
    """Return the format of a DataFrame, which is a table, and its legs."""
    from flocklet.mobility.formats.gps import join_log
    from flocklet.mobility.formats.table.reader import read_fixes

    if settings.format not in ("auto", "table"):
        raise InputError("DataFrame: it can only be read as a table. Leave out the format.")
    _refuse_unused_keys("DataFrame", "table", settings)
    return "table", _cleaned(join_log(read_fixes(frame, settings), settings), settings)


def _reader(name: str) -> ModuleType:
    return import_module(f"{__package__}.{READERS[name].module or name}")


def _open_one(path: Path, settings: ReadingSettings) -> tuple[str, Recording]:
    name = _format_of(path, settings)
    reader = _reader(name)
    if not READERS[name].is_log:
        return name, reader.read(path, settings)
    from flocklet.mobility.formats.gps import join_log

    return name, join_log(reader.read_fixes(path, settings), settings)


def _open_many(path: Path, settings: ReadingSettings) -> tuple[str, Recording]:
    from flocklet.files.table import no_rows
    from flocklet.mobility.formats.folder import read_folder
    from flocklet.mobility.formats.gps import join_log

    formats: dict[str, None] = {}
    for_each = FolderSettings(**settings.reading_keys())

    def read_fixes(file: Path) -> "Fixes":
        if not head(file, _LOG_START).strip() and not container(file):
            raise no_rows(str(file))
        formats[name := _format_of(file, settings, _LOG_START)] = None
        if not READERS[name].is_log:
            raise InputError(f"{file}: a '{name}' file is a whole trace. Give its own path.")
        fixes: Fixes = _reader(name).read_fixes(file, for_each)
        return fixes

    with open_files(path) as files:
        data = [file for name, file in files.items() if is_data(name)]
        if len(data) == 1 and not READERS[_format_of(data[0], settings)].is_log:
            name, recording = _open_one(data[0], settings)
            # An unpacked file will be gone before a stream could read it.
            return name, replace(recording, batches=tuple(recording.batches))
        fixes = read_folder(path, files, read_fixes)
    return "+".join(formats), join_log(fixes, settings)


def _cleaned(recording: Recording, settings: ReadingSettings) -> Recording:
    from flocklet.mobility.filters import filtered
    from flocklet.mobility.outliers import with_outliers

    return with_outliers(filtered(recording, settings.max_speed, settings.area), settings)


def _refuse_unused_keys(source: str, name: str, settings: ReadingSettings) -> None:
    """Raise an `InputError` for a key that would have no effect on this format."""
    for key in settings.reading_keys():
        if key not in ("format", "encoding", *READERS[name].keys):
            users = ", ".join(other for other, kind in READERS.items() if key in kind.keys)
            raise InputError(
                f"{source}: trace.{key} does not apply to the format '{name}', "
                f"only to: {users}. Remove it."
            )


def _format_of(path: Path, settings: ReadingSettings, size: int = 65_536) -> str:
    """Name the file's format, and check that the keys suit it."""
    name = settings.format
    if name == "auto":
        name = format_of(path, named_columns=settings.columns is not None, size=size)
    if name not in READERS:
        advice = suggest(name, ["auto", *READERS])
        raise InputError(f"{path}: trace.format '{name}' is unknown. {advice}")
    _refuse_unused_keys(str(path), name, settings)
    return name
