"""The entry points: solve a static problem with one method, or compare several."""

import os
from collections.abc import Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

from flocklet.errors import InputError
from flocklet.settings import Settings, validate
from flocklet.static_placement.output import check_folder, write_results
from flocklet.static_placement.problem import AnyProblem
from flocklet.static_placement.registry import check_method, load_problem
from flocklet.static_placement.result import PlacementResult
from flocklet.static_placement.solving import run_method

Location = str | os.PathLike[str]
DEFAULT_SECONDS = 60.0


def place(
    problem: str,
    source: Location | None = None,
    *,
    method: str | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    out: Location | None = None,
) -> PlacementResult:
    """Solve a static placement problem, such as ``"cloudlets"`` or ``"servers"``.

    `source` is the input file or folder; without it, an instance is generated from `seed`.
    `method` defaults to the problem's own, `time_limit` to 60 s. `settings` holds the keys of
    ``--set``. `out` is a new or empty folder for the result, its tables and its map.

    Bad input raises `InputError`. An infeasible instance does not: see the result's `status`.
    """
    methods = [] if method is None else [method]
    return compare(problem, source, methods, time_limit, seed, settings or {}, out)[0]


def compare(
    name: str,
    source: Location | None,
    methods: Sequence[str],
    time_limit: float | None,
    seed: int,
    settings: Mapping[str, Any],
    out: Location | None,
) -> list[PlacementResult]:
    """Run each method (or else the default) on one instance, each with the whole time limit."""
    problem = load_problem(name)
    methods = list(dict.fromkeys(methods)) or [problem.default_method]
    for method in methods:
        check_method(problem, method)
    limit = DEFAULT_SECONDS if time_limit is None else time_limit
    if not limit > 0:
        raise InputError(f"The time limit is {limit}. Give a number of seconds above 0.")
    if not isinstance(seed, Integral) or not 0 <= seed < 2**32:
        raise InputError(f"The seed is {seed}. Give a whole number from 0 to {2**32 - 1}.")
    parameters = validate(problem.parameters, _nested(settings), f"Settings of {name}")
    folder = None if out is None else Path(out).expanduser()
    if folder is not None:
        check_folder(folder)
    instance = _instance(problem, source, parameters, int(seed))
    solved = [run_method(problem, instance, parameters, each, limit, int(seed)) for each in methods]
    if folder is not None:
        write_results(folder, problem, instance, solved)
    return [each.result for each in solved]


def _nested(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Turn dotted keys into tables."""
    root: dict[str, Any] = {}
    for key, value in settings.items():
        *tables, last = key.split(".")
        table = root
        for name in tables:
            if not isinstance(table.get(name, {}), Mapping):
                raise InputError(f"Both '{name}' and '{key}' are set. Remove one.")
            inner = table[name] = dict(table.get(name, {}))
            table = inner
        table[last] = value
    return root


def _instance(problem: AnyProblem, source: Location | None, parameters: Settings, seed: int) -> Any:
    if source is None:
        return problem.generate(parameters, seed)
    path = Path(source).expanduser()
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder. Check the path.")
    if idle := [key for key in problem.generator_keys if key in parameters.model_fields_set]:
        raise InputError(
            f"The key '{idle[0]}' is only for generated instances, so it has no effect on {path}. "
            "Leave out the key or the input."
        )
    return problem.read(path, parameters)
