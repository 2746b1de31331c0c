"""Where every device is at given times. Devices are numbered in the order of their ids."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from flocklet.files.limits import DEVICE_SLOTS
from flocklet.mobility.clock import time_tolerance
from flocklet.mobility.legs import Attributes, Legs, rows_of
from flocklet.mobility.recording import Recording
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.errors import InputError

NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]*)?")
DIGITS = re.compile(r"([0-9]+)")


@dataclass(frozen=True)
class Samples:
    """A row for each time and each device present then, ordered by both."""

    tick: Ints
    """(n,) the index of the time."""
    device: Ints
    """(n,) the index of the label."""
    positions: Floats
    """(n, 3) metres."""
    attributes: Attributes
    labels: tuple[str, ...]
    """The ids of the devices that have a row, in natural order."""


def refuse_above_limit(count: float, what: str, name: str, fix: str) -> None:
    """Raise an `InputError` if a sample would be too large to hold."""
    if count > DEVICE_SLOTS:
        raise InputError(f"{name}: {what} is above the limit of {DEVICE_SLOTS:,}. {fix}")


def sample(recording: Recording, times: Floats, fix: str) -> Samples:
    """Sample in one pass that keeps only the rows asked for. `times` ascend.

    `fix` tells the user how to ask for less.
    """
    if recording.lasting:
        times = np.minimum(times, recording.summary().end)
    batches, rows = [], 0
    for legs in recording:
        first, counts = _ticks_within(legs, times)
        rows += int(counts.sum())
        refuse_above_limit(rows, "devices × sampled times", recording.name, fix)
        batches.append(_interpolate(legs, times, first, counts))
    ticks, keys, positions, parts = zip(*batches, strict=True)
    tick = np.concatenate(ticks)
    device, labels = _number_devices(recording, np.concatenate(keys))
    kept = _last_of_each(tick * len(labels) + device)
    given = {name: np.concatenate([part[name] for part in parts])[kept] for name in parts[0]}
    return Samples(tick[kept], device[kept], np.concatenate(positions)[kept], given, labels)


def _ticks_within(legs: Legs, times: Floats) -> tuple[Ints, Ints]:
    """Return, for each leg, the first of `times` that it holds and how many it holds."""
    late, early = times + time_tolerance(times), times - time_tolerance(times)
    first = late.searchsorted(legs.begin)
    stop = late.searchsorted(legs.end)
    closing = legs.closing
    stop[closing] = early.searchsorted(legs.end[closing], "right")
    return first, stop - first


def _interpolate(
    legs: Legs, times: Floats, first: Ints, counts: Ints
) -> tuple[Ints, Ints, Floats, Attributes]:
    held = np.flatnonzero(counts)
    first, counts = first[held], counts[held]
    leg = np.repeat(held, counts)
    tick = np.arange(len(leg)) + np.repeat(first - (counts.cumsum() - counts), counts)
    elapsed, duration = times[tick] - legs.begin[leg], legs.end[leg] - legs.begin[leg]
    # A time that is a waypoint's, but for rounding, gives exactly that waypoint.
    under_way = (elapsed > time_tolerance(times[tick])) & (duration > 0)
    share = np.divide(elapsed, duration, out=np.zeros_like(elapsed), where=under_way)
    positions = np.empty((len(leg), 3))
    for axis in range(3):
        origin = legs.origin[axis, leg]
        positions[:, axis] = origin + (legs.target[axis, leg] - origin) * share
    return tick, legs.device[leg], positions, rows_of(legs.attributes, leg)


def _number_devices(recording: Recording, keys: Ints) -> tuple[Ints, tuple[str, ...]]:
    distinct, device = np.unique(keys, return_inverse=True)
    labels = recording.labels_of(distinct)
    if recording.labels is None:
        return device, tuple(labels)
    ranks = natural_ranks(labels)
    return ranks[device], tuple(labels[index] for index in ranks.argsort())


def _last_of_each(keys: Ints) -> Ints:
    """Sort, and keep the later row where a device leaves and enters at one moment."""
    order = keys.argsort(kind="stable")
    return order[np.flatnonzero(np.diff(keys[order], append=-1))]


def natural_ranks(labels: Sequence[str]) -> Ints:
    """Rank the labels: numbers by value, then text, in which "p2" comes before "p10"."""
    order = sorted(range(len(labels)), key=lambda index: _natural_key(labels[index]))
    ranks = np.empty(len(labels), np.int64)
    ranks[order] = np.arange(len(labels))
    return ranks


def _natural_key(label: str) -> tuple[bool, list[Decimal | str], str]:
    if NUMBER.fullmatch(label):
        return False, [Decimal(label)], label
    parts = DIGITS.split(label)
    return True, [Decimal(part) if at % 2 else part for at, part in enumerate(parts)], label
