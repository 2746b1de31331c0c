"""A scenario with its files read."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from flocklet.files.folders import sha256
from flocklet.mobility.crowds import load_crowd
from flocklet.models.association.model import Associator
from flocklet.models.model import Model, Setup, find
from flocklet.models.registry import MODELS
from flocklet.runtime.errors import InputError
from flocklet.scenarios.keys import FILE_KEYS, FUNCTION_KEYS, ScenarioSettings
from flocklet.scenarios.scenario import Scenario
from flocklet.scenarios.size_limits import check_sizes
from flocklet.simulation import recorded_settings as recorded
from flocklet.simulation.deployment.basic import Start
from flocklet.simulation.deployment.selection import find_start
from flocklet.user_code.functions import UserFunction, find_function
from flocklet.user_code.keys import as_text, names_a_function
from flocklet.user_code.parameters import Parameters
from flocklet.world.crowd import Crowd
from flocklet.world.given_frame import GivenFrame


@dataclass(frozen=True)
class Case:
    """A scenario that needs no file any more, so a worker anywhere can run it."""

    name: str
    keys: ScenarioSettings
    """With each of the user's functions by its name. The models hold the functions."""
    trace: Crowd | None
    """None where each seed generates its own crowd."""
    start: Start | None
    """None for ``auto``, under which each policy has its usual start."""
    models: tuple[Model, ...]
    """Those that are on."""
    inputs: Mapping[str, str]
    """The SHA-256 of each file and function, by the dotted key that names it."""
    varied: Mapping[str, Any] = field(default_factory=dict)
    """The keys that a study set for this case."""
    trace_notes: tuple[str, ...] = ()
    """What the reader had to say about the trace."""
    unused_keys: tuple[str, ...] = ()
    """A note on each key that is set and has no effect."""

    @property
    def rule_parameters(self) -> Parameters:
        """The keywords of the rule of association."""
        associator = find(Associator, self.models)
        assert associator is not None
        return associator.parameters

    @property
    def settings(self) -> recorded.Tables:
        """Every value in force, but for those of a policy, which differ from run to run."""
        tables = self._tables | {"association": self.rule_parameters.in_force}
        return recorded.with_defaults({k: v for k, v in tables.items() if v}, self._defaults)

    @cached_property
    def hashed_settings(self) -> recorded.Tables:
        """The part of `settings` that tells this case from another."""
        tables = self._tables | {"association": self.rule_parameters.changed}
        off, defaults = self.keys.tables_off(), {**self._defaults, "trace.lifetime": "whole"}
        return recorded.without_defaults(
            {k: v for k, v in tables.items() if v and k not in off}, defaults
        )

    @cached_property
    def digest(self) -> str:
        """A hash of all that a run's results depend on here."""
        return recorded.digest_of(self.hashed_settings, self.inputs)

    @property
    def _tables(self) -> recorded.Tables:
        return {name: table for name, table in self.keys.as_tables().items() if name != "policy"}

    @property
    def _defaults(self) -> dict[str, Any]:
        of_models = {key: value for model in self.models for key, value in model.defaults().items()}
        return recorded.trace_defaults(self.keys) | of_models


def prepare(
    scenario: Scenario, seed: int, varied: Mapping[str, Any] | None = None, like: Case | None = None
) -> Case:
    """Read the scenario's files. Raises `InputError` for whatever is wrong with them.

    A case `like` this one, with the same ``[trace]``, lends its crowd and the trace's hash.
    """
    keys, trace = scenario._keys, scenario._keys.trace
    check_sizes(scenario.name, keys)
    if not (scenario._trace or trace.path or trace.generator):
        raise InputError(
            f"{scenario.name}: [trace] names no crowd. Give it a 'path' or a 'generator'."
        )
    functions, inputs = find_functions(keys), {}
    if like and like.trace:
        crowd, notes = like.trace, like.trace_notes
        inputs["trace.path"] = like.inputs["trace.path"]
    else:
        crowd = load_crowd(trace, seed, scenario._trace)
        notes = crowd.notes + scenario._warnings
        if trace.generator is None:
            inputs["trace.path"] = sha256(trace.path) if trace.path else _content(crowd)
    start = find_start(keys.fleet, crowd)
    case = new_case(scenario.name, keys, None if trace.generator else crowd, functions)
    files = {key: keys.value(key) for key in FILE_KEYS if key != "trace.path"}
    inputs |= {
        key: file.sha256 if isinstance(file, GivenFrame) else sha256(file)
        for key, file in files.items()
        if file is not None
    }
    return replace(
        case, start=start, inputs={**inputs, **case.inputs}, varied=varied or {}, trace_notes=notes
    )


def new_case(
    name: str, keys: ScenarioSettings, trace: Crowd | None, functions: Mapping[str, UserFunction]
) -> Case:
    """Make the models that the keys turn on, and return a case with the start ``auto``."""
    for key in functions:
        keys = _with_text(keys, key, as_text(keys.value(key)))
    models, unused = list[Model](), list[str]()
    for kind in MODELS:
        setup = Setup(name, keys, trace, functions, tuple(models))
        unused += kind.unused_keys(setup)
        models += filter(None, [kind.prepare(setup)])
    for key in FILE_KEYS:  # The keys go to every worker, which has no use for a DataFrame.
        if isinstance(keys.value(key), GivenFrame):
            keys = _with_text(keys, key, str(keys.value(key)))
    inputs = {key: function.identity for key, function in functions.items()}
    return Case(name, keys, trace, None, tuple(models), inputs, unused_keys=tuple(unused))


def _with_text(keys: ScenarioSettings, key: str, text: str) -> ScenarioSettings:
    table, inner = key.split(".")
    return keys.model_copy(update={table: getattr(keys, table).model_copy(update={inner: text})})


def find_functions(keys: ScenarioSettings) -> dict[str, UserFunction]:
    """Load the user's functions that the keys name."""
    given = {key: keys.value(key) for key in FUNCTION_KEYS}
    return {
        key: find_function(value, f"function of {key}", "links")
        for key, value in given.items()
        if names_a_function(value)
    }


def _content(crowd: Crowd) -> str:
    """Hash a crowd that came from no file."""
    digest = hashlib.sha256(json.dumps(crowd.names).encode())
    for frame in crowd:
        digest.update(len(frame.ids).to_bytes(8))
        for array in (frame.ids, frame.positions, frame.demand, frame.priority):
            digest.update(b"" if array is None else array.tobytes())
    return digest.hexdigest()
