"""The entry points: solve a static problem with one method, or compare several."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from flocklet.runtime.arguments import as_path, is_positive
from flocklet.runtime.errors import InputError
from flocklet.runtime.settings import Settings, validate
from flocklet.static_placement.output import check_folder, write_results
from flocklet.static_placement.problem import AnyProblem
from flocklet.static_placement.registry import check_method, load_problem
from flocklet.static_placement.result import PlacementResult
from flocklet.static_placement.solving import run_method

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Location = str | os.PathLike[str]
Input: TypeAlias = "Location | pd.DataFrame | Mapping[str, pd.DataFrame] | None"
DEFAULT_SECONDS = 60.0


def place(
    problem: str,
    source: Input = None,
    *,
    method: str | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    out: Location | None = None,
) -> PlacementResult:
    """Solve a static placement problem, such as ``"cloudlets"`` or ``"servers"``.

    `source` is the input file or folder, a DataFrame in place of a table, or a dictionary of
    DataFrames in place of a folder. Without it, an instance is generated from `seed`.
    `method` defaults to the problem's own, `time_limit` to 60 s. `settings` holds the keys of
    ``--set``. `out` is a new or empty folder for the result, its tables and its map.

    Bad input raises `InputError`. An infeasible instance does not: see the result's `status`.
    """
    if not isinstance(method, str | None):
        raise InputError(f"method = {method!r:.80}: give the name of one method.")
    methods, keys = [] if method is None else [method], {} if settings is None else settings
    return compare(str(problem), source, methods, time_limit, seed, keys, out)[0]


def compare(
    name: str,
    source: Input,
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
    if not is_positive(limit):
        raise InputError(f"The time limit is {limit}. Give a number of seconds above 0.")
    if not isinstance(seed, Integral) or not 0 <= seed < 2**32:
        raise InputError(f"The seed is {seed}. Give a whole number from 0 to {2**32 - 1}.")
    parameters = validate(problem.parameters, _nested(settings), f"Settings of {name}")
    folder = None if out is None else as_path(out, "out")
    if folder is not None:
        check_folder(folder)
    limit, seed = float(limit), int(seed)
    instance = _instance(problem, source, parameters, seed)
    for each in methods:
        problem.methods[each].check(instance, parameters)
    solved = [run_method(problem, instance, parameters, each, limit, seed) for each in methods]
    if folder is not None:
        write_results(folder, problem, instance, solved)
    return [
        replace(each.result, _draw=partial(_draw, name, instance, each.plan)) for each in solved
    ]


def _draw(name: str, instance: Any, plan: Any, result: PlacementResult) -> dict[str, "Figure"]:
    from flocklet.static_placement.charts import result_figures

    return result_figures(load_problem(name), instance, plan, result)


def _nested(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Turn dotted keys into tables."""
    if not isinstance(settings, Mapping):
        raise InputError(f"settings = {settings!r:.80}: give a dictionary of keys and values.")
    root: dict[str, Any] = {}
    for key, value in settings.items():
        *tables, last = str(key).split(".")
        table = root
        for name in tables:
            if not isinstance(table.get(name, {}), Mapping):
                raise InputError(f"Both '{name}' and '{key}' are set. Remove one.")
            inner = table[name] = dict(table.get(name, {}))
            table = inner
        table[last] = value
    return root


def _instance(problem: AnyProblem, source: Input, parameters: Settings, seed: int) -> Any:
    if source is None:
        return problem.generate(parameters, seed)
    path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
    if path and not path.exists():
        raise InputError(f"{path}: there is no such file or folder. Check the path.")
    if idle := [key for key in problem.generator_keys if key in parameters.model_fields_set]:
        raise InputError(
            f"The key '{idle[0]}' is only for generated instances, so it has no effect on "
            f"{path or 'a DataFrame'}. Leave out the key or the input."
        )
    if path:
        return problem.read(path, parameters)
    from flocklet.static_placement.frames import read_frames

    return read_frames(problem, source, parameters)
