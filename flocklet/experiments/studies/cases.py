"""From a study to its experiment, with every file read and every case checked."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from flocklet.experiments.experiment import Experiment, distinct
from flocklet.experiments.studies.crowd_cache import CrowdCache
from flocklet.experiments.studies.study import Study
from flocklet.experiments.studies.variations import label
from flocklet.results.user_metrics import distinct_metrics, find_metrics
from flocklet.runtime.errors import InputError
from flocklet.scenarios.builtin import BUILTIN
from flocklet.scenarios.keys import with_changes
from flocklet.scenarios.scenario import Scenario, from_tables, load_scenario
from flocklet.simulation.case import Case, prepare
from flocklet.simulation.policies import Policy, find_policy
from flocklet.simulation.world import draw_world


def plan(study: Study, crowd_cache: CrowdCache, metrics_only: bool) -> Experiment:
    """Check all that can be checked before a run. Raises `InputError`."""
    with _errors_prefixed(study.origin, "study.policies"):
        policies = distinct([find_policy(*policy) for policy in study.policies])
    with _errors_prefixed(study.origin, "study.metrics"):
        metrics = distinct_metrics(m for one, at in study.metrics for m in find_metrics([one], at))
    # Every key is checked before any trace is read, as a trace can take minutes.
    scenarios = list(_varied_scenarios(study))
    maker, cases = _CaseMaker(crowd_cache, study.seeds.start, policies), []
    for scenario, varied in scenarios:
        with _errors_prefixed(study.origin, _in_words(varied)):
            cases.append(maker.make(scenario, {key: label(v) for key, v in varied.items()}))
    experiment = Experiment(
        study.name, "sweep", cases, policies, study.seeds, metrics_only, metrics=metrics
    )
    with _errors_prefixed(study.origin):
        experiment.check_parameters()
    return experiment


def _varied_scenarios(study: Study) -> Iterator[tuple[Scenario, dict[str, Any]]]:
    with _errors_prefixed(study.origin):
        fixed = study.with_full_paths(study.fixed)
        bases = [
            (base.name, base._keys.model_dump(exclude_unset=True), base._trace, base._warnings)
            for base in _named_scenarios(study, fixed)
        ] or [(study.name, with_changes({}, fixed), None, ())]
    for name, tables, trace, warnings in bases:
        for varied in study.variations:
            with _errors_prefixed(study.origin, _in_words(varied)):
                changed = with_changes(tables, study.with_full_paths(varied))
                origin = name if study.table.scenarios else study.origin
                scenario = from_tables(name, changed, {}, origin, trace)
                if not (trace or scenario._keys.trace.path or scenario._keys.trace.generator):
                    raise InputError(
                        "it names no crowd. Give study.scenarios, or a [trace] table with a "
                        "'path' or a 'generator'."
                    )
            yield replace(scenario, _warnings=warnings), varied


def _named_scenarios(study: Study, fixed: Mapping[str, Any]) -> Iterator[Scenario]:
    names = set()
    for source in study.table.scenarios or ():
        if isinstance(source, str | os.PathLike) and source not in BUILTIN:
            path = study.folder / Path(source).expanduser()
            # A misspelt built-in name gets its suggestion only without a folder before it.
            is_a_name = str(source) == Path(source).stem and not os.path.exists(source)  # noqa: PTH110
            source = source if is_a_name and not os.path.exists(path) else path  # noqa: PTH110
        scenario = load_scenario(source, fixed)
        if scenario.name in names:
            raise InputError(
                f"study.scenarios has two scenarios named '{scenario.name}'. Remove or rename one."
            )
        names.add(scenario.name)
        yield scenario


class _CaseMaker:
    """Prepares cases, reading and hashing a trace once for all that sample it alike."""

    def __init__(self, crowd_cache: CrowdCache, seed: int, policies: list[Policy]) -> None:
        self._crowd_cache, self._seed, self._policies = crowd_cache, seed, policies
        self._sampled: dict[object, Case] = {}
        self._fitting: set[object] = set()

    def make(self, scenario: Scenario, varied: Mapping[str, Any]) -> Case:
        keys = scenario._keys
        sampling = (keys.trace, id(scenario._trace))
        case = prepare(scenario, self._seed, varied, like=self._sampled.get(sampling))
        if sampling not in self._sampled:
            if case.trace is not None:
                case = replace(case, trace=self._crowd_cache.put(case.trace))
            self._sampled[sampling] = case
        routed = [
            part.table for model in case.models if model.needs_routes for part in model.tables
        ]
        space = sampling, keys.radio.range, keys.model_dump_json(include={"grid", "fleet", *routed})
        if space not in self._fitting:
            world = draw_world(case, self._seed)  # Checks that the fleet fits the grid.
            for policy in self._policies:
                policy.check(world)
            self._fitting.add(space)
        return case


def _in_words(varied: Mapping[str, Any]) -> str:
    pairs = (f"{key} = {json.dumps(value, default=str):.80}" for key, value in varied.items())
    return f"with {', '.join(pairs)}" if varied else ""


@contextmanager
def _errors_prefixed(origin: str, part: str = "") -> Iterator[None]:
    """Begin an error's message with the study, and the part of it that led there."""
    try:
        yield
    except InputError as error:
        cause = str(error).removeprefix(f"{origin}: ")
        raise InputError(f"{origin}{', ' * bool(part)}{part}: {cause}") from error
