"""From a scenario's ``[trace]`` table to its crowd."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from flocklet.files.projection import Projection
from flocklet.mobility.clock import seconds_text, ticks, time_tolerance
from flocklet.mobility.filters import filtered
from flocklet.mobility.formats.registry import open_file
from flocklet.mobility.generators.registry import generate
from flocklet.mobility.legs import Attributes, rows_of
from flocklet.mobility.recording import Recording
from flocklet.mobility.sampling import Samples, refuse_above_limit, sample
from flocklet.mobility.settings import FILTERS, TraceSettings
from flocklet.mobility.terrain import on_terrain
from flocklet.mobility.trace import Trace
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.errors import InputError
from flocklet.world.crowd import Crowd, DeviceNames, Frame

GENERATED_DEVICES = 300
MOST_GROUPS = 100
ASK_FOR_LESS = "Lower trace.slots, or give fewer times in trace.start."


@dataclass(frozen=True)
class SampledCrowd:
    """A crowd taken from a trace: a row for each slot and each device present in it."""

    offsets: Ints
    """(slots + 1,) the first row of each slot."""
    ids: Ints
    positions: Floats
    attributes: Attributes
    labels: tuple[str, ...]
    """The file's id for each device number. Each overlaid copy repeats the ids."""
    notes: tuple[str, ...] = ()
    """What the reader had to say about the file."""
    projection: Projection | None = None
    """What turned the file's latitudes and longitudes into metres."""
    groups: tuple[str, ...] = ()

    @property
    def names(self) -> DeviceNames:
        """What the trace calls the devices."""
        return DeviceNames(self.labels, self.groups)

    def __iter__(self) -> Iterator[Frame]:
        # Copies, so that nothing done to a frame reaches the next run.
        for first, stop in pairwise(self.offsets.tolist()):
            given = {name: values[first:stop].copy() for name, values in self.attributes.items()}
            yield Frame(self.ids[first:stop].copy(), self.positions[first:stop].copy(), **given)

    def __len__(self) -> int:
        return len(self.offsets) - 1


class _HeldCrowd(list[Frame]):
    notes = ()
    projection = names = None


def held_in_memory(crowd: Crowd) -> Crowd:
    """Return a generated crowd's frames, made once. Nothing may change them."""
    return _HeldCrowd(crowd)


def load_crowd(settings: TraceSettings, seed: int, trace: Trace | None = None) -> Crowd:
    """Generate the crowd, or sample it from the file or from `trace`; then lay it on its terrain.

    Only a generated crowd depends on `seed`.
    """
    crowd: Crowd
    if settings.generator is not None and trace is None:
        crowd = generate(
            settings.generator,
            devices=settings.devices or GENERATED_DEVICES,
            slots=settings.slots,
            slot_seconds=settings.slot_seconds,
            start=settings.starts[0] if settings.starts else 0.0,
            seed=seed,
            speed=settings.speed,
        )
    else:
        copies = len(settings.starts) or 1
        refuse_above_limit(copies * settings.slots, "starts × slots", "[trace]", ASK_FOR_LESS)
        crowd = _sample_crowd(recording_for(settings, trace), settings)
    return on_terrain(settings.terrain, crowd)


def recording_for(settings: TraceSettings, trace: Trace | None) -> Recording:
    """Open the one trace that `settings` or `trace` names."""
    if trace is None:
        if settings.path is None:
            raise InputError("[trace] names no crowd. Give it a 'path' or a 'generator'.")
        return open_file(settings.path, settings)[1]
    if settings.path is not None or settings.generator is not None:
        raise InputError("A trace was passed, so remove 'path' and 'generator' from [trace].")
    if keys := [key for key in settings.reading_keys() if key not in FILTERS]:
        raise InputError(f"trace.{keys[0]}: the trace is already read. Pass this to read_trace.")
    return filtered(trace._recording, settings.max_speed, settings.area)


def _sample_crowd(recording: Recording, settings: TraceSettings) -> SampledCrowd:
    if settings.starts:
        return _sample_windows(recording, settings.starts, settings)
    # Sampling finds the true first moment on its way, so a file in order is read only once.
    likely = recording.likely_start()
    crowd = _sample_windows(recording, (likely,), settings)
    start = recording.summary().start
    return crowd if start == likely else _sample_windows(recording, (start,), settings)


def _sample_windows(
    recording: Recording, starts: tuple[float, ...], settings: TraceSettings
) -> SampledCrowd:
    slots = np.arange(settings.slots)
    windows = np.array([ticks(start, settings.slot_seconds, slots) for start in starts])
    times, tick_of_slot = np.unique(windows, return_inverse=True)
    samples = sample(recording, times, ASK_FOR_LESS)
    bounds = samples.tick.searchsorted(np.arange(len(times) + 1))
    tick_of_slot = tick_of_slot.reshape(windows.shape)
    counts = np.diff(bounds)[tick_of_slot]
    refuse_above_limit(counts.sum(), "devices × slots", recording.name, ASK_FOR_LESS)
    for window, present in zip(windows, counts, strict=True):
        if not present.any() or _is_over(recording, window[0]):
            raise _nobody_there(recording, window)
    crowd = _overlay(samples, bounds[tick_of_slot], counts)
    notes, groups = recording.all_notes, recording.groups_of(crowd.labels)
    if (count := len(set(groups))) > MOST_GROUPS:
        notes += (f"The trace's {count:,} groups are not used, as the limit is {MOST_GROUPS}.",)
        groups = ()
    return replace(crowd, notes=notes, projection=recording.projection, groups=groups)


def _is_over(recording: Recording, start: Floats) -> bool:
    """Tell whether lasting devices have made their last move before the window opens."""
    if not recording.lasting:
        return False
    summary = recording.summary()
    return bool(summary.start < summary.end < start - time_tolerance(start))


def _nobody_there(recording: Recording, window: Floats) -> InputError:
    summary = recording.summary()
    first, last, start, end = map(seconds_text, (window[0], window[-1], summary.start, summary.end))
    return InputError(
        f"{recording.name}: nobody is present in the slots from {first} s to {last} s. "
        f"The trace runs from {start} s to {end} s. "
        f"Choose a time with devices, such as --set trace.start={summary.start:.15g}."
    )


def _overlay(samples: Samples, firsts: Ints, counts: Ints) -> SampledCrowd:
    """Lay the copies over one another. `firsts` and `counts` give (copies, slots) runs of rows."""
    run_lengths = counts.T.ravel()
    offsets = np.concatenate([[0], run_lengths.cumsum()])
    rows = np.arange(offsets[-1]) + np.repeat(firsts.T.ravel() - offsets[:-1], run_lengths)
    copies, known = len(counts), len(samples.labels)
    copy = np.repeat(np.arange(len(run_lengths)) % copies, run_lengths)
    appearing, ids = np.unique(copy * known + samples.device[rows], return_inverse=True)
    return SampledCrowd(
        offsets=offsets[::copies],
        ids=ids,
        positions=samples.positions[rows],
        attributes=rows_of(samples.attributes, rows),
        labels=tuple(samples.labels[device] for device in (appearing % known).tolist()),
    )
