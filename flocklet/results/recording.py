"""Making a run's files: its tables while it goes on, and its run.json at the end."""

import hashlib
import json
import math
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict
from io import BufferedReader
from typing import Any, cast

import numpy as np

from flocklet.results.layout import FORMAT_VERSION, RUN_FILE, Store
from flocklet.results.parquet import TableWriter, cloudlet_rows, device_rows
from flocklet.results.trace_ids import TRACE_IDS, write_trace_ids
from flocklet.runtime.kernel_cache import CODE_DIGEST
from flocklet.simulation.measurements import Measurements
from flocklet.simulation.policies import Policy
from flocklet.simulation.world import World
from flocklet.world.crowd import DeviceNames
from flocklet.world.slot import Slot

Description = dict[str, Any]
"""The content of run.json."""

LARGE_TABLES = {"cloudlets": cloudlet_rows, "devices": device_rows}
"""Those that ``--metrics-only`` leaves out."""


class Recorder:
    """Writes one run's tables to a store. Close it, whether or not the run was finished."""

    def __init__(self, store: Store, metrics_only: bool) -> None:
        self._store, self._streamed = store, {} if metrics_only else LARGE_TABLES
        self._files, self._writers = ExitStack(), dict[str, TableWriter]()

    def add(self, slot: Slot) -> None:
        """Append a slot's rows."""
        for name, rows in self._streamed.items():
            self._writer(name).add(rows(slot))

    def finish(self, measured: Measurements, names: DeviceNames | None) -> dict[str, str]:
        """Write the rest, and return the SHA-256 of each file by its name."""
        for name, columns in {"slots": measured.slots, "timings": measured.timings}.items():
            self._writer(name).add({column: np.array(values) for column, values in columns.items()})
        for writer in self._writers.values():
            writer.finish()
        self.close()
        files = [f"{name}.parquet" for name in self._writers]
        if names and self._streamed:
            write_trace_ids(self._store, names)
            files.append(TRACE_IDS)
        return {file: self._sha256(file) for file in files}

    def close(self) -> None:
        """Close the files."""
        self._files.close()

    def _writer(self, name: str) -> TableWriter:
        if name not in self._writers:
            stream = self._files.enter_context(self._store.create(f"{name}.parquet"))
            self._writers[name] = TableWriter(stream)
            self._files.callback(self._writers[name].abandon)
        return self._writers[name]

    def _sha256(self, file: str) -> str:
        with self._store.open(file) as stream:
            return hashlib.file_digest(cast(BufferedReader, stream), "sha256").hexdigest()


def describe_run(
    labels: Mapping[str, Any],
    world: World,
    policy: Policy,
    measured: Measurements,
    files: Mapping[str, str],
) -> Description:
    """Return run.json, given the columns that open its summary and the hashes of its `files`."""
    metrics = {name: None if math.isnan(v) else v for name, v in measured.metrics.items()}
    case, changed, in_force = world.case, policy.parameters.changed, policy.parameters.in_force
    own = {"kind": policy.kind, "sha256": policy.sha256}
    return {
        "format_version": FORMAT_VERSION,
        "code_sha256": CODE_DIGEST,
        "summary": {**labels, **metrics},
        "policy": own | ({"parameters": changed} if changed else {}),
        "settings": case.settings | ({"policy": in_force} if in_force else {}),
        "inputs": dict(case.inputs),
        "grid": asdict(world.rules.grid),
        "demand_from_trace": any(frame.demand is not None for frame in case.trace or ()),
        **{key: value for model in world.models for key, value in model.record().items()},
        "notes": measured.notes,
        "sha256": dict(files),
    }


def write_description(store: Store, description: Description) -> None:
    """Write run.json, which makes the run whole."""
    with store.create(RUN_FILE) as stream:
        stream.write(description_bytes(description))


def description_bytes(description: Description) -> bytes:
    """Return run.json as it is stored."""
    return json.dumps(description, indent=1).encode()
