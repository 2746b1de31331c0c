"""Rechecking one run."""

import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from flocklet.analysis.recheck import metrics, radio
from flocklet.analysis.recheck.association import check_association, check_service
from flocklet.analysis.recheck.crowd import PositionCheck, ServiceHistory
from flocklet.analysis.recheck.energy import EnergyCheck
from flocklet.analysis.recheck.findings import DamagedError, Log
from flocklet.analysis.recheck.fleet import PROPERTIES, check_moves, check_properties
from flocklet.analysis.recheck.settings import RunSettings, read_settings
from flocklet.analysis.recheck.slot_reader import (
    CLOUDLETS,
    DEVICES,
    SLOTS,
    TIMINGS,
    Crowd,
    Fleet,
    read_slot_metrics,
    read_slots,
)

Worlds = dict[tuple[str, int], tuple[int, str]]
"""By table and slot, a checksum of what no policy can change, and the run that it is from."""


def recheck_run(
    log: Log, folder: Path, description: Mapping[str, Any], metrics_only: bool, worlds: Worlds
) -> None:
    """Check the run in `folder`. `worlds` is shared by the runs of one case and seed."""
    # Broken tables divide by zero and overflow, and the comparisons report that well enough.
    with _logging_damage(log), np.errstate(all="ignore"):
        settings, summary = read_settings(description), description["summary"]
        found = None
        device_metrics: dict[str, float] = {}
        if not metrics_only:
            with _logging_damage(log):
                found, device_metrics = _replay(log, folder, settings, worlds)
        with _logging_damage(log):
            timings = read_slot_metrics(folder / TIMINGS, metrics.TIMING_METRICS, settings.slots)
            metrics.check_timings(log, timings, summary)
        stored = read_slot_metrics(folder / SLOTS, metrics.SLOT_METRICS, settings.slots)
        if found is None:
            metrics.check_slots_alone(log, settings, stored)
        else:
            if settings.sends_notes and settings.kind == "distributed":
                noted = np.fmax(found["message_bytes"], stored["message_bytes"])
                found["message_bytes"] = np.where(found["messages"] > 0, noted, 0)
            metrics.compare_slots(log, stored, found)
        metrics.compare_summary(log, summary, metrics.run_metrics(found or stored) | device_metrics)
        metrics.check_time_of_one(log, settings, found or stored, summary)
        metrics.check_bound(log, settings, summary)


@contextmanager
def _logging_damage(log: Log) -> Iterator[None]:
    try:
        yield
    except DamagedError as damage:
        log.add(damage.table, damage.slot, "damaged", str(damage))


def _replay(
    log: Log, folder: Path, settings: RunSettings, worlds: Worlds
) -> tuple[dict[str, Any], dict[str, float]]:
    """Check each slot. Return the slots table as it should be, and the metrics of the devices."""
    positions, service, rows = PositionCheck(log, settings), ServiceHistory(), []
    for slot, (fleet, crowd) in enumerate(read_slots(folder, settings.slots, settings.count)):
        if slot == 0:
            before, energy = fleet, EnergyCheck(log, settings, len(fleet.ids))
        positions.check(slot, crowd)
        check_properties(log, slot, settings, before, fleet)
        moves = check_moves(log, slot, settings, before, fleet)
        check_service(log, slot, fleet, crowd)
        keepable = service.last_cloudlets(crowd) if settings.sticky else np.full(len(crowd.ids), -1)
        check_association(log, slot, fleet, crowd, keepable)
        _check_pairing(log, slot, fleet, crowd, folder.name, worlds)
        joules = energy.check(slot, before, fleet)
        traffic, network = radio.traffic(slot, settings, before, fleet, crowd), radio.network(fleet)
        rows.append({**service.add(crowd), **moves, **traffic, **network, "energy_joules": joules})
        before = fleet
    positions.check_grid()
    table = {name: np.array([row[name] for row in rows], float) for name in metrics.SLOT_METRICS}
    return table, service.metrics()


def _check_pairing(
    log: Log, slot: int, fleet: Fleet, crowd: Crowd, run: str, worlds: Worlds
) -> None:
    given = {
        DEVICES: ("crowd", [crowd.ids, crowd.positions, crowd.demand]),
        CLOUDLETS: ("fleet", [getattr(fleet, name) for name in PROPERTIES]),
    }
    for table, (what, arrays) in given.items():
        checksum = zlib.crc32(b"".join(array.tobytes() for array in arrays))
        expected, other = worlds.setdefault((table, slot), (checksum, run))
        if checksum != expected:
            log.add(table, slot, "pairing", f"{other} has the same seed and another {what}")
