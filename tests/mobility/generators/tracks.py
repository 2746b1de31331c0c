"""Generated crowds as each device's track."""

from collections import defaultdict

import numpy as np

from flocklet.mobility.generators.registry import generate


def crowd(name, devices, slots=10, slot_seconds=10.0, start=0.0, seed=0, speed=None):
    return generate(
        name,
        devices=devices,
        slots=slots,
        slot_seconds=slot_seconds,
        start=start,
        seed=seed,
        speed=speed,
    )


def tracks(frames, slot_seconds):
    """Return an array of (time, x, y, z) rows for each device."""
    rows = defaultdict(list)
    for slot, frame in enumerate(frames):
        for device, position in zip(frame.ids.tolist(), frame.positions.tolist(), strict=True):
            rows[device].append([slot * slot_seconds, *position])
    return [np.array(track) for track in rows.values()]


def speeds(track):
    return np.linalg.norm(np.diff(track[:, 1:], axis=0), axis=1) / np.diff(track[:, 0])


def counts(frames):
    return np.array([len(frame.ids) for frame in frames])


def all_positions(frames):
    return np.concatenate([frame.positions for frame in frames])


def cell_counts(positions, cell):
    """Return the number of devices in each square cell of the box around them."""
    cells = ((positions - positions.min(axis=0))[:, :2] // cell).astype(int)
    grid = np.zeros(cells.max(axis=0) + 1)
    np.add.at(grid, tuple(cells.T), 1)
    return grid
