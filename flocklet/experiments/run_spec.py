"""One run: what it is, what it is called, and making its files."""

import hashlib
import json
import math
import re
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from functools import cached_property
from io import BufferedReader
from typing import Any, BinaryIO, cast

import numpy as np

from flocklet.results.layout import FORMAT_VERSION, RUN_FILE, Store
from flocklet.results.parquet import TableWriter, cloudlet_rows, device_rows
from flocklet.runtime.kernel_cache import CODE_DIGEST
from flocklet.runtime.version import VERSION
from flocklet.simulation.case import Case
from flocklet.simulation.engine import Engine
from flocklet.simulation.policies import Policy
from flocklet.simulation.run import run_policy
from flocklet.simulation.world import World
from flocklet.world.slot import Slot


@dataclass(frozen=True)
class RunSpec:
    """A case, a policy and a seed."""

    case: Case
    policy: Policy
    seed: int
    metrics_only: bool = False

    @cached_property
    def name(self) -> str:
        """The run's folder. It ends in a hash of all that the results depend on, engine aside."""
        case, policy = self.case, self.policy
        parts = [VERSION, case.name, case.digest, case.varied, policy.name, policy.digest]
        digest = hashlib.sha256(json.dumps([*parts, self.metrics_only]).encode()).hexdigest()
        return f"{_slug(case.name)}-{_slug(policy.name)}-seed{self.seed}-{digest[:12]}"

    def labels(self) -> dict[str, Any]:
        """Return the columns that open the run's row of the summary."""
        names = {"run": self.name, "scenario": self.case.name, "policy": self.policy.name}
        return {**names, "seed": self.seed, **self.case.varied}


def execute(
    run: RunSpec,
    world: World,
    engine: Engine,
    store: Store,
    on_slot: Callable[[], None] = lambda: None,
) -> dict[str, Any]:
    """Do the run in its seed's world, write its files to `store`, and return its summary row."""
    streamed = {} if run.metrics_only else {"cloudlets": cloudlet_rows, "devices": device_rows}
    with ExitStack() as files:

        def open_table(name: str) -> TableWriter:
            writer = TableWriter(files.enter_context(store.create(f"{name}.parquet")))
            files.callback(writer.abandon)
            return writer

        def record(slot: Slot) -> None:
            for name, rows in streamed.items():
                writers[name].add(rows(slot))
            on_slot()

        writers = {name: open_table(name) for name in (*streamed, "slots", "timings")}
        measured = run_policy(world, run.policy, engine, record)
        for name, columns in {"slots": measured.slots, "timings": measured.timings}.items():
            writers[name].add({column: np.array(values) for column, values in columns.items()})
        for writer in writers.values():
            writer.finish()

    row = {**run.labels(), **{k: None if math.isnan(v) else v for k, v in measured.metrics.items()}}
    description = {
        "format_version": FORMAT_VERSION,
        "code_sha256": CODE_DIGEST,
        "summary": row,
        "policy": {"kind": run.policy.kind, "sha256": run.policy.digest or None},
        "settings": run.case.settings,
        "grid": asdict(world.rules.grid),
        "demand_from_trace": any(frame.demand is not None for frame in run.case.crowd or ()),
        **_ground(run.case, world),
        "notes": run.case.notes + measured.notes,
        "sha256": {f"{name}.parquet": _sha256(store.open(f"{name}.parquet")) for name in writers},
    }
    with store.create(RUN_FILE) as stream:
        stream.write(json.dumps(description, indent=1).encode())
    return row


def _ground(case: Case, world: World) -> dict[str, Any]:
    """Describe the zones in the trace's metres and the depots in cells, if there are any."""
    zones = (
        {"no_fly": [[ring.tolist() for ring in zone] for zone in case.zones]} if case.zones else {}
    )
    return zones | ({} if world.depots is None else {"depots": world.depots.tolist()})


def _sha256(stream: BinaryIO) -> str:
    with stream:
        return hashlib.file_digest(cast(BufferedReader, stream), "sha256").hexdigest()


def _slug(name: str) -> str:
    """Keep what is safe in a folder's name on every system."""
    return re.sub(r"[^a-z0-9_]+", "-", name.lower())[:40].strip("-") or "x"
