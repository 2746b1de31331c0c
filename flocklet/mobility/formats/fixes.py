"""Traces made of *fixes*: a device's position at one time. They may come in any order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from flocklet.files.projection import Projection
from flocklet.mobility.clock import seconds_text
from flocklet.mobility.gaps import long_gaps
from flocklet.mobility.legs import Attributes, Legs, rows_of
from flocklet.mobility.places import Places
from flocklet.mobility.recording import Recording
from flocklet.mobility.settings import LATEST
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.errors import InputError

RECEIVER_JITTER = 100.0
"""Metres. A receiver may log twice in a second and write only the whole second."""
RARE_CONFLICTS = 0.05
"""Large GPS logs have a few fixes with one time and two places. Many mean that ids are missing."""


@dataclass(frozen=True)
class Fixes:
    """The fixes of a trace, in the order of the file."""

    name: str
    place: Places
    device: Ints
    """(n,) indices of `labels`, or the ids themselves if there are none."""
    labels: Sequence[str] | None
    time: Floats
    """(n,) seconds."""
    positions: Floats
    """(3, n) in `unit`. NaN says that the device is absent."""
    attributes: Attributes = field(default_factory=dict)
    segment: Ints | None = None
    """(n,) segment numbers, if the file has them. A device is absent between two segments."""
    notes: tuple[str, ...] = ()
    projection: Projection | None = None
    unit: Literal["m", "deg"] | None = "m"
    """With ``deg``, positions are longitude, latitude and altitude. None if nothing says."""
    heights: bool = False
    """Whether altitudes are to be kept when degrees are projected."""
    dated: bool = False
    """Whether times count from 1970 because the file has dates."""
    has_ids: bool = True
    """Whether `labels` mean the same devices in other files."""
    groups: Mapping[str, str] = field(default_factory=dict)
    """By label, where the file has them."""


def join_fixes(fixes: Fixes, max_gap: float | None, *, jitter: float = 0.0) -> Recording:
    """Join each device's fixes by straight legs, except across absences.

    Of fixes that share a device and a time the first is kept, if they are within `jitter` metres.
    """
    _check_range(fixes)
    gps = fixes.projection is not None
    order = np.lexsort((fixes.time, fixes.device))
    order, notes = _without_repeats(fixes, order, RECEIVER_JITTER if gps else jitter)
    seen = ~np.isnan(fixes.positions[0, order])
    joined = np.append((np.diff(fixes.device[order]) == 0) & seen[1:], False)[seen]
    order = order[seen]
    if not len(order):
        raise InputError(f"{fixes.name}: there are no positions in it. Give a trace that has some.")
    if fixes.segment is not None:
        joined[:-1] &= np.diff(fixes.segment[order]) == 0
    gaps = joined & long_gaps(fixes.device[order], fixes.time[order], max_gap, gps=gps)
    if gaps.any():
        notes += (f"Long gaps read as absences: {gaps.sum():,}. trace.max_gap sets what is long.",)
    legs = Legs.joining(
        fixes.device[order],
        fixes.time[order],
        fixes.positions.take(order, axis=1),
        joined & ~gaps,
        rows_of(fixes.attributes, order),
    )
    return Recording(
        fixes.name,
        (legs,),
        fixes.labels,
        notes=(*fixes.notes, *notes),
        projection=fixes.projection,
        places=fixes.place[order],
        groups=fixes.groups,
    )


def _check_range(fixes: Fixes) -> None:
    out_of_range = ~(np.abs(fixes.time) <= LATEST) | (np.abs(fixes.positions) > LATEST).any(axis=0)
    if out_of_range.any():
        raise InputError(
            f"{fixes.name}, {fixes.place(int(out_of_range.argmax()))}: a time or a coordinate is "
            f"beyond {LATEST:g}. Give seconds and metres."
        )


def _without_repeats(fixes: Fixes, order: Ints, jitter: float) -> tuple[Ints, tuple[str, ...]]:
    repeats = np.flatnonzero(
        (np.diff(fixes.device[order]) == 0) & (np.diff(fixes.time[order]) == 0)
    )
    earlier, later = order[repeats], order[repeats + 1]
    here, there = fixes.positions[:, earlier], fixes.positions[:, later]
    agree = np.isclose(here, there, rtol=0, atol=jitter, equal_nan=True).all(axis=0)
    if (demand := fixes.attributes.get("demand")) is not None:
        agree &= demand[earlier] == demand[later]
    gps = fixes.projection is not None
    if (~agree).sum() > gps * RARE_CONFLICTS * len(order):
        first, second = int(earlier[agree.argmin()]), int(later[agree.argmin()])
        key = int(fixes.device[first])
        label = str(key) if fixes.labels is None else fixes.labels[key]
        raise InputError(
            f"{fixes.name}, {fixes.place(second)}: device {label!r:.60} at "
            f"{seconds_text(fixes.time[first])} s disagrees with {fixes.place(first)}. "
            "Remove one of them, or give each device its own id."
        )
    moved = later[(np.abs(here - there) > 0).any(axis=0)]
    note = f"Of two fixes of a device at one time, the first holds: {fixes.place.listed(moved)}."
    return np.delete(order, repeats + 1), (note,) if gps and len(moved) else ()
