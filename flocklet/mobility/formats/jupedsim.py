"""JuPedSim's SQLite trajectory file, in metres and frames."""

import sqlite3
from pathlib import Path

import pandas as pd

from flocklet.files.sources import frame_source
from flocklet.files.sqlite import connect, table_names
from flocklet.mobility.formats.gps import join_log
from flocklet.mobility.formats.table.reader import read_fixes
from flocklet.mobility.recording import Recording
from flocklet.mobility.settings import LATEST, ReadingSettings
from flocklet.runtime.errors import InputError

NAMES = ("frame", "id", "pos_x", "pos_y")


def read(path: Path, settings: ReadingSettings) -> Recording:
    """Read the table ``trajectory_data``, at the frame rate in the table ``metadata``."""
    with connect(path) as database:
        if "trajectory_data" not in table_names(database):
            raise InputError(f"{path}: it has no table 'trajectory_data'. Give JuPedSim's output.")
        stated = _frame_rate(database)
        rows = database.execute(f"SELECT {', '.join(NAMES)} FROM trajectory_data")
        batches = iter(lambda: rows.fetchmany(100_000), [])
        parts = [pd.DataFrame(batch, columns=NAMES) for batch in batches]
    if stated and settings.fps not in (None, stated):
        raise InputError(f"{path}: its metadata says {stated:g} frames a second. Remove trace.fps.")
    known = settings.model_copy(update={"fps": stated or settings.fps, "unit": "m"})
    source = frame_source(pd.concat(parts or [pd.DataFrame()]), str(path), first=1)
    return join_log(read_fixes(source, known), settings)


def _frame_rate(database: sqlite3.Connection) -> float | None:
    if "metadata" not in table_names(database):
        return None
    found = database.execute("SELECT CAST(value AS REAL) FROM metadata WHERE key = 'fps'")
    return next((float(rate) for (rate,) in found if rate and 0 < rate < LATEST), None)
