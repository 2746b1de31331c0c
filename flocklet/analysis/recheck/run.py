"""Rechecking one run."""

import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from flocklet.analysis.recheck import metrics, radio
from flocklet.analysis.recheck.association import check_association, check_service
from flocklet.analysis.recheck.causes import NEVER_LEAVE_ROOM, CauseCheck
from flocklet.analysis.recheck.crowd import PositionCheck, ServiceHistory, priority_metrics
from flocklet.analysis.recheck.energy import EnergyCheck
from flocklet.analysis.recheck.expected_metrics import in_version, missing_metrics
from flocklet.analysis.recheck.findings import DamagedError, Log
from flocklet.analysis.recheck.fleet import PROPERTIES, check_moves, check_properties
from flocklet.analysis.recheck.models import ModelCheck
from flocklet.analysis.recheck.settings import RUN_FILE, RunSettings, read_settings
from flocklet.analysis.recheck.slot_reader import (
    CLOUDLETS,
    DEVICES,
    SLOTS,
    TIMINGS,
    Crowd,
    Fleet,
    numeric_columns,
    read_slot_metrics,
    read_slots,
)
from flocklet.analysis.recheck.tasks import TaskCheck

_REPLAYED = ("nearest", "sticky")
"""The rules under which every choice is tested."""

Worlds = dict[tuple[str, int], tuple[int, str]]
"""By table and slot, a checksum of what no policy can change, and the run that it is from."""


def recheck_run(
    log: Log,
    folder: Path,
    description: Mapping[str, Any],
    manifest: Mapping[str, Any],
    worlds: Worlds,
) -> None:
    """Check the run in `folder`. `worlds` is shared by the runs of one case and seed."""
    # Broken tables divide by zero and overflow, and the comparisons report that well enough.
    with _logging_damage(log), np.errstate(all="ignore"):
        settings, summary = read_settings(description), description["summary"]
        if "priority_coverage" in numeric_columns(folder / SLOTS):  # The trace had the column.
            settings = replace(settings, has_priorities=True)
        models, found = ModelCheck(log, description), None
        device_metrics: dict[str, float] = {}
        if not manifest["metrics_only"]:
            with _logging_damage(log):
                found, device_metrics = _replay(log, folder, settings, models, worlds)
        with _logging_damage(log):
            timings = read_slot_metrics(folder / TIMINGS, metrics.TIMING_METRICS, settings.slots)
            metrics.check_timings(log, timings, summary)
        stored = read_slot_metrics(folder / SLOTS, metrics.slot_metrics(settings), settings.slots)
        if found is None:
            metrics.check_slots_alone(log, settings, stored)
        else:
            if settings.sends_notes and settings.kind == "distributed":
                noted = np.fmax(found["message_bytes"], stored["message_bytes"])
                found["message_bytes"] = np.where(found["messages"] > 0, noted, 0)
            metrics.compare_slots(log, stored, found)
        again = metrics.run_metrics(found or stored, settings.slot_seconds) | device_metrics
        metrics.compare_summary(log, summary, in_version(again, manifest))
        metrics.check_time_of_one(log, settings, found or stored, summary)
        metrics.check_bound(log, settings, summary)
        log.left_out += _left_out(settings, models, description)
        for name in missing_metrics(description, manifest, settings, models.models):
            log.add(RUN_FILE, None, name, "the summary lacks this metric")


def _left_out(
    settings: RunSettings, models: ModelCheck, description: Mapping[str, Any]
) -> Iterator[str]:
    """Say what only the user's code, or a model's own, could work out again."""
    if settings.association is None or models.blocks_links:
        cause = "some links may be blocked" if models.blocks_links else "the rule is your own"
        yield f"which cloudlet each device chose, as {cause}. Only range and capacity were tested"
    elif settings.association not in _REPLAYED:
        rule, tested = settings.association, "Only range and capacity were tested"
        if rule in NEVER_LEAVE_ROOM:
            tested += ", and that no device was refused by a cloudlet with room"
        yield f"which cloudlet each device chose under {rule}. {tested}"
    if settings.sends_notes and settings.kind == "distributed":
        yield "the bytes of any notes that your own policy told its neighbours"
    recorded = description.get("metrics", {})
    if not isinstance(recorded, dict) or not all(
        isinstance(each, dict) and isinstance(each.get("columns"), list)
        for each in recorded.values()
    ):
        raise DamagedError(RUN_FILE, "its list of metrics cannot be read")
    users = [str(name) for each in recorded.values() for name in each["columns"]]
    of_models = [name for model in models.models for name in model.measures]
    for name in (*users, *(name for name in of_models if name not in metrics.RECHECKED)):
        if name in description["summary"]:
            yield f"the metric {name}"


@contextmanager
def _logging_damage(log: Log) -> Iterator[None]:
    try:
        yield
    except DamagedError as damage:
        log.add(damage.table, damage.slot, "damaged", str(damage))


def _replay(
    log: Log, folder: Path, settings: RunSettings, models: ModelCheck, worlds: Worlds
) -> tuple[dict[str, Any], dict[str, float]]:
    """Check each slot. Return the slots table as it should be, and the metrics of the devices."""
    positions, service, rows = PositionCheck(log, settings), ServiceHistory(), []
    causes = CauseCheck(log, settings.association, models.blocks_links)
    tasks = TaskCheck(log, settings) if settings.tasks else None
    for slot, (fleet, crowd, cloudlets, devices) in enumerate(read_slots(folder, settings)):
        if slot == 0:
            before, energy = fleet, EnergyCheck(log, settings, len(fleet.ids))
            cloudlets_before = cloudlets
        positions.check(slot, crowd)
        check_properties(log, slot, settings, before, fleet)
        row = check_moves(log, slot, settings, before, fleet)
        models.check(slot, devices, cloudlets, cloudlets_before)
        check_service(log, slot, fleet, crowd)
        last = service.last_cloudlets(crowd)
        causes.check(slot, fleet, crowd, last, devices)
        if settings.association in _REPLAYED and not models.blocks_links:
            keepable = last if settings.association == "sticky" else np.full_like(last, -1)
            check_association(log, slot, fleet, crowd, keepable)
        _check_pairing(log, slot, fleet, crowd, folder.name, worlds)
        row["energy_joules"] = energy.check(slot, before, fleet)
        row |= radio.traffic(slot, settings, before, fleet, crowd) | radio.network(fleet)
        row |= service.add(crowd) | priority_metrics(crowd)
        row |= tasks.check(slot, fleet, crowd, last) if tasks else {}
        rows.append(row)
        before, cloudlets_before = fleet, cloudlets
    positions.check_grid()
    names = metrics.slot_metrics(settings)
    table = {name: np.array([row[name] for row in rows], float) for name in names}
    return table, service.metrics() | causes.metrics() | (tasks.metrics() if tasks else {})


def _check_pairing(
    log: Log, slot: int, fleet: Fleet, crowd: Crowd, run: str, worlds: Worlds
) -> None:
    given = {
        DEVICES: ("crowd", [crowd.ids, crowd.positions, crowd.demand, crowd.priority]),
        CLOUDLETS: ("fleet", [getattr(fleet, name) for name in PROPERTIES]),
    }
    for table, (what, arrays) in given.items():
        checksum = zlib.crc32(b"".join(array.tobytes() for array in arrays))
        expected, other = worlds.setdefault((table, slot), (checksum, run))
        if checksum != expected:
            log.add(table, slot, "pairing", f"{other} has the same seed and another {what}")
