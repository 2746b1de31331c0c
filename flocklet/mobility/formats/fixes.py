"""Traces made of *fixes*: a device's position at one time. They may come in any order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from flocklet.arrays import Bools, Floats, Ints
from flocklet.errors import InputError
from flocklet.files.projection import Projection
from flocklet.mobility.clock import seconds_text
from flocklet.mobility.gaps import long_gaps
from flocklet.mobility.legs import Legs
from flocklet.mobility.recording import Recording
from flocklet.mobility.settings import LATEST


@dataclass(frozen=True)
class Fixes:
    """The fixes of a trace, in the order of the file."""

    name: str
    place: Callable[[int], str]
    """Names where a fix stands in the source, as in "line 7"."""
    device: Ints
    """(n,) indices of `labels`, or the ids themselves if there are none."""
    labels: Sequence[str] | None
    time: Floats
    """(n,) seconds."""
    positions: Floats
    """(3, n) metres. NaN says that the device is absent."""
    demand: Ints | None = None
    segment: Ints | None = None
    """(n,) segment numbers, if the file has them. A device is absent between two segments."""
    gps: bool = False
    notes: tuple[str, ...] = ()
    projection: Projection | None = None


def at_lines(lines: Sequence[int] | Ints) -> Callable[[int], str]:
    """Name fixes by their lines."""
    return lambda fix: f"line {lines[fix]}"


def join_fixes(fixes: Fixes, max_gap: float | None, *, jitter: float = 0.0) -> Recording:
    """Join each device's fixes by straight legs, except across absences.

    Of fixes that share a device and a time the first is kept, if they are within `jitter` metres.
    """
    _check_range(fixes)
    order = _without_repeats(fixes, np.lexsort((fixes.time, fixes.device)), jitter)
    seen = ~np.isnan(fixes.positions[0, order])
    joined = np.append((np.diff(fixes.device[order]) == 0) & seen[1:], False)[seen]
    order = order[seen]
    if not len(order):
        raise InputError(f"{fixes.name}: there are no positions in it. Give a trace that has some.")
    if fixes.segment is not None:
        joined[:-1] &= np.diff(fixes.segment[order]) == 0
    gaps = joined & long_gaps(fixes.device[order], fixes.time[order], max_gap, gps=fixes.gps)
    notes = fixes.notes
    if gaps.any():
        notes += (f"Long gaps read as absences: {gaps.sum():,}. trace.max_gap sets what is long.",)
    legs = _legs(fixes, order, joined & ~gaps)
    return Recording(fixes.name, (legs,), fixes.labels, notes=notes, projection=fixes.projection)


def _check_range(fixes: Fixes) -> None:
    out_of_range = ~(np.abs(fixes.time) <= LATEST) | (np.abs(fixes.positions) > LATEST).any(axis=0)
    if out_of_range.any():
        raise InputError(
            f"{fixes.name}, {fixes.place(int(out_of_range.argmax()))}: a time or a coordinate is "
            f"beyond {LATEST:g}. Give seconds and metres."
        )


def _without_repeats(fixes: Fixes, order: Ints, jitter: float) -> Ints:
    repeats = np.flatnonzero(
        (np.diff(fixes.device[order]) == 0) & (np.diff(fixes.time[order]) == 0)
    )
    earlier, later = order[repeats], order[repeats + 1]
    here, there = fixes.positions[:, earlier], fixes.positions[:, later]
    agree = np.isclose(here, there, rtol=0, atol=jitter, equal_nan=True).all(axis=0)
    if fixes.demand is not None:
        agree &= fixes.demand[earlier] == fixes.demand[later]
    if not agree.all():
        first, second = int(earlier[agree.argmin()]), int(later[agree.argmin()])
        key = int(fixes.device[first])
        label = str(key) if fixes.labels is None else fixes.labels[key]
        raise InputError(
            f"{fixes.name}, {fixes.place(second)}: device {label!r:.60} at "
            f"{seconds_text(fixes.time[first])} s disagrees with {fixes.place(first)}. "
            "Remove one of them, or give each device its own id."
        )
    return np.delete(order, repeats + 1)


def _legs(fixes: Fixes, order: Ints, joined: Bools) -> Legs:
    following = order[np.arange(len(order)) + joined]
    return Legs(
        device=fixes.device[order],
        begin=fixes.time[order],
        end=fixes.time[following],
        origin=fixes.positions.take(order, axis=1),
        target=fixes.positions.take(following, axis=1),
        entries=fixes.time[order[~np.roll(joined, 1)]],
        demand=None if fixes.demand is None else fixes.demand[order],
    )
