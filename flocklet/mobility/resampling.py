"""A whole trace as a plain table, which reads back with the same absences."""

from math import ceil, floor
from typing import TYPE_CHECKING

import numpy as np

from flocklet.mobility.clock import seconds_text, ticks
from flocklet.mobility.gaps import long_gaps
from flocklet.mobility.recording import Recording
from flocklet.mobility.sampling import Samples, refuse_above_limit, sample
from flocklet.mobility.settings import LATEST
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

SAMPLE_LESS_OFTEN = "Sample it less often."


def resample(recording: Recording, every: float) -> "pd.DataFrame":
    """Return ``time, device, x, y, z`` and any attributes at the multiples of `every` seconds."""
    import pandas as pd

    times = _multiples(recording, every)
    samples = sample(recording, times, SAMPLE_LESS_OFTEN)
    if not len(samples.tick):
        summary = recording.summary()
        raise InputError(
            f"{recording.name}: nobody is present at a multiple of {every:g} s. The trace runs "
            f"from {seconds_text(summary.start)} s to {seconds_text(summary.end)} s. "
            "Sample it more often."
        )
    labels = _typed(samples.labels)
    rows = {"time": times[samples.tick], "device": samples.device}
    table = pd.DataFrame(rows | dict(zip("xyz", samples.positions.T, strict=True)))
    for name, values in samples.attributes.items():
        table[name] = pd.array(values, dtype="Int64")
    if len(last := _before_short_absences(samples, times)):
        marks = {"time": times[samples.tick[last] + 1], "device": samples.device[last]}
        table = pd.concat([table, pd.DataFrame(marks)])
        table = table.sort_values(["time", "device"], ignore_index=True)
    if groups := recording.groups_of(samples.labels):
        table["group"] = np.array(groups, object)[table["device"].to_numpy()]
    table["device"] = pd.Series(labels).array.take(table["device"].to_numpy())
    return table


def check_interval(every: float) -> None:
    """Refuse a sampling interval that is out of range."""
    if not 1e-6 <= every <= LATEST:
        raise InputError(f"--every {every:g}: give a number of seconds from 1e-06 to {LATEST:g}.")


def _multiples(recording: Recording, every: float) -> Floats:
    check_interval(every)
    summary = recording.summary()
    first, last = floor(summary.start / every), ceil(summary.end / every)
    rows = (summary.exits - summary.entries).sum() / every
    what = f"a table of every {every:g} s"
    refuse_above_limit(max(rows, last - first), what, recording.name, SAMPLE_LESS_OFTEN)
    times = ticks(0.0, float(every), np.arange(first, last + 1))
    if recording.lasting:
        return times[times <= summary.end + 1e-9]
    return times


def _typed(labels: tuple[str, ...]) -> list[int] | list[str]:
    """Return the ids as integers if that loses nothing."""
    plain = all(
        label.isascii() and label.isdigit() and len(label) < 19 and str(int(label)) == label
        for label in labels
    )
    return list(map(int, labels)) if plain else list(labels)


def _before_short_absences(samples: Samples, times: Floats) -> Ints:
    """Find the rows followed by an absence that is too short to be read back as a long gap."""
    order = samples.device.argsort(kind="stable")
    device, tick = samples.device[order], samples.tick[order]
    away = (np.diff(device) == 0) & (np.diff(tick) > 1)
    return order[np.flatnonzero(away & ~long_gaps(device, times[tick])[:-1])]
