"""One run: what it is, what it is called, and making its files."""

import hashlib
import json
import re
import shutil
import tempfile
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from flocklet.results.layout import OnDisk, Store
from flocklet.results.recording import (
    LARGE_TABLES,
    Description,
    Recorder,
    describe_run,
    write_description,
)
from flocklet.results.run import Run
from flocklet.results.trace_ids import TRACE_IDS
from flocklet.results.user_metrics import with_metrics
from flocklet.runtime.version import VERSION
from flocklet.simulation.case import Case
from flocklet.simulation.engine import Engine
from flocklet.simulation.policies import Policy
from flocklet.simulation.run import run_policy
from flocklet.simulation.world import World
from flocklet.user_code.functions import UserFunction
from flocklet.world.slot import Slot


@dataclass(frozen=True)
class RunSpec:
    """A case, a policy with the case's parameters set, and a seed."""

    case: Case
    policy: Policy
    seed: int
    metrics_only: bool = False
    metrics: Sequence[UserFunction] = ()

    @cached_property
    def name(self) -> str:
        """The run's folder. It ends in a hash of all that the results depend on, engine aside."""
        case, policy = self.case, self.policy
        parts = [VERSION, case.name, case.digest, self.varied, policy.name, policy.sha256 or ""]
        more = [policy.parameters.changed, [metric.identity for metric in self.metrics]]
        text = json.dumps([*parts, self.metrics_only, *filter(None, more)])
        digest = hashlib.sha256(text.encode()).hexdigest()
        return f"{_slug(case.name)}-{_slug(policy.name)}-seed{self.seed}-{digest[:12]}"

    @property
    def varied(self) -> dict[str, Any]:
        """The case's varied keys, with None for a parameter that the policy or the rule lacks."""
        takers = {"policy": self.policy.parameters, "association": self.case.rule_parameters}
        varied = dict(self.case.varied)
        for key in varied:
            table, _, name = key.partition(".")
            if table in takers and name not in takers[table].open:
                varied[key] = None
        return varied

    def labels(self) -> dict[str, Any]:
        """Return the columns that open the run's row of the summary."""
        names = {"run": self.name, "scenario": self.case.name, "policy": self.policy.name}
        return {**names, "seed": self.seed, **self.varied}


def execute(
    run: RunSpec,
    world: World,
    engine: Engine,
    store: Store,
    on_slot: Callable[[], None] = lambda: None,
) -> dict[str, Any]:
    """Do the run in its seed's world, write its files to `store`, and return its summary row."""
    has_groups = bool(world.crowd.names and world.crowd.names.groups)
    if run.metrics or has_groups:
        # These metrics may read every table, also those that are not kept.
        with tempfile.TemporaryDirectory(prefix="flocklet-run-") as folder:
            draft = OnDisk(Path(folder))
            description = _play(run, world, engine, draft, False, on_slot)
            if has_groups:
                description["groups"] = Run(draft, run.name, description)._measure_groups()
            description = with_metrics(description, draft, run.metrics)
            large = [*(f"{table}.parquet" for table in LARGE_TABLES), TRACE_IDS]
            for file in large if run.metrics_only else ():
                description["sha256"].pop(file, None)
            for file in description["sha256"]:
                with draft.open(file) as source, store.create(file) as target:
                    shutil.copyfileobj(source, target)
    else:
        description = _play(run, world, engine, store, run.metrics_only, on_slot)
    write_description(store, description)
    return dict(description["summary"])


def _play(
    run: RunSpec,
    world: World,
    engine: Engine,
    store: Store,
    metrics_only: bool,
    on_slot: Callable[[], None],
) -> Description:
    def record(slot: Slot) -> None:
        recorder.add(slot)
        on_slot()

    with closing(Recorder(store, metrics_only)) as recorder:
        measured = run_policy(world, run.policy, engine, record)
        return describe_run(
            run.labels(), world, run.policy, measured, recorder.finish(measured, world.crowd.names)
        )


def _slug(name: str) -> str:
    """Keep what is safe in a folder's name on every system."""
    return re.sub(r"[^a-z0-9_]+", "-", name.lower())[:40].strip("-") or "x"
