"""Raw session records, and the two workloads that the papers derive from them."""

from dataclasses import dataclass

import numpy as np

from flocklet.files.table import Column, Table
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.errors import InputError

_STARTS = ("start", "begin", "begin time", "started", "session start", "login", "login time")
_ENDS = ("end", "stop", "stop time", "finish", "ended", "session end", "logout", "logout time")
START = Column("start time", "time", _STARTS)
END = Column("end time", "time", _ENDS)
USER = Column("user", "text", ("user id", "uid", "subscriber"), required=False, allow_empty=True)


@dataclass(frozen=True)
class Sessions:
    """For each session its station, numbered from 0 with none unused, and its times in seconds."""

    station: Ints
    start: Floats
    end: Floats


def check_times(table: Table) -> None:
    """Refuse starts and ends that cannot be compared, or that are in the wrong order."""
    start_form, end_form = (table.time_forms.get(column.name) for column in (START, END))
    if start_form != end_form:
        raise InputError(
            f"{table.source}: each start is a {start_form} and each end a {end_form}. "
            "Write both in the same way."
        )
    lengths = table[END.name] - table[START.name]
    table.require(
        (lengths >= 0) & (lengths < 1e15),
        None,
        "the session ends before it starts, or lasts over 1e15 s. Correct it, and give full "
        "dates to one that passes midnight.",
    )


def total_minutes(sessions: Sessions) -> Floats:
    """Return each station's summed session time: the workload of Wang et al., section 4.2."""
    return np.bincount(sessions.station, sessions.end - sessions.start) / 60


def peak_concurrency(sessions: Sessions) -> Floats:
    """Return the most sessions that each station held at once: equation 1 of Zhang et al.

    A session that ends as another starts does not overlap it. One of no length counts at its
    instant.
    """
    count = len(sessions.station)
    station = np.tile(sessions.station, 2)
    times = np.concatenate([sessions.start, sessions.end])
    turn = np.concatenate([np.ones(count), np.where(sessions.end > sessions.start, 0, 2)])
    order = np.lexsort((turn, times, station))
    # Every station's events sum to zero, so one running total serves them all.
    open_sessions = np.cumsum(np.where(order < count, 1.0, -1.0))
    firsts = np.flatnonzero(np.diff(station[order], prepend=-1))
    return np.maximum.reduceat(open_sessions, firsts)
