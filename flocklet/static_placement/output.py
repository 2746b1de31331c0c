"""The folder that ``flocklet place --out`` writes."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from flocklet.files import atomic
from flocklet.files.clutter import real_entries
from flocklet.files.csv_output import csv_text
from flocklet.runtime.errors import InputError
from flocklet.static_placement.problem import AnyProblem
from flocklet.static_placement.result import Row
from flocklet.static_placement.solving import Solved

PICTURES = ("png", "pdf")


def check_folder(folder: Path) -> None:
    """Refuse, before any work, a folder that holds something."""
    if folder.exists() and (not folder.is_dir() or real_entries(folder)):
        raise InputError(f"{folder} exists and is not an empty folder. Name a new or empty folder.")
    parent = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"{folder}: {parent} is not a folder that can be written. Name another.")


def write_results(
    folder: Path, problem: AnyProblem, instance: Any, solved: Sequence[Solved]
) -> None:
    """Write one method's files, or a comparison and a subfolder for each method."""
    with ExitStack() as stack:
        # An existing folder is filled in place, since it may be the working directory or a mount.
        check_folder(folder)
        target = folder if folder.exists() else stack.enter_context(atomic.new_folder(folder))
        for name, content in list(_files(problem, instance, solved)):
            atomic.write_bytes(target / name, content)


def _files(
    problem: AnyProblem, instance: Any, solved: Sequence[Solved]
) -> Iterator[tuple[str, bytes]]:
    from flocklet.files.figures import render
    from flocklet.static_placement import charts

    for each in solved:
        result = each.result
        prefix = f"{result.method}/" if len(solved) > 1 else ""
        yield f"{prefix}result.json", _json(result.to_dict())
        if each.plan is not None:
            yield f"{prefix}placement.csv", _csv(result.placement)
            yield f"{prefix}assignment.csv", _csv(result.assignment)
        if result.front:
            yield f"{prefix}front.csv", _csv([point["objectives"] for point in result.front])
        for name, figure in charts.result_figures(problem, instance, each.plan, result).items():
            yield from ((f"{prefix}{name}.{kind}", render(figure, kind)) for kind in PICTURES)
    if len(solved) > 1:
        yield "comparison.csv", _csv([_summary(problem, each) for each in solved])
        figure = charts.comparison_figure(problem, [each.result for each in solved])
        yield from ((f"comparison.{kind}", render(figure, kind)) for kind in PICTURES)


def _summary(problem: AnyProblem, solved: Solved) -> Row:
    result = solved.result
    objectives = {name: result.objectives.get(name) for name in problem.objectives}
    breakdown = {name: result.objectives.get(name) for name in problem.breakdown}
    second = ("second_objective", "second_bound", "second_gap") if problem.trade_off else ()
    rest = {name: getattr(result, name) for name in ("bound", "bounded", "gap", "seconds", *second)}
    return {"method": result.method, "status": result.status, **objectives, **rest, **breakdown}


def _json(document: object) -> bytes:
    strict = json.loads(json.dumps(document), parse_constant=lambda _: None)
    return json.dumps(strict, indent=2).encode() + b"\n"


def _csv(rows: Sequence[Row]) -> bytes:
    import pandas as pd

    # As objects, so that a column of ids with a gap does not turn into floats.
    return csv_text(pd.DataFrame(list(rows), dtype=object)).encode(errors="backslashreplace")
