"""``flocklet place``: solve a static placement problem."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from flocklet.cli.options import JsonOption, SetOption, parse_assignments, print_json
from flocklet.static_placement.registry import PROBLEMS, load_problem
from flocklet.static_placement.result import (
    PlacementResult,
    bound_cells,
    format_number,
    status_text,
)


def place(
    problem: Annotated[str, typer.Argument(metavar="PROBLEM", help=", ".join(PROBLEMS) + ".")],
    source: Annotated[
        Path | None,
        typer.Argument(metavar="INPUT", help="A file or folder. Without it, one is generated."),
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B,C", help="One method, or several to compare on one instance."),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="The most time for each method.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Seeds the methods and the generator.")] = 0,
    assignments: SetOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder for tables and figures.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Solve a static placement problem, or compare methods on it."""
    from flocklet.static_placement.place import compare

    methods = [name.strip() for names in method or [] for name in names.split(",") if name.strip()]
    results = compare(
        problem, source, methods, time_limit, seed, parse_assignments(assignments), out
    )
    if as_json:
        documents = [result.to_dict() for result in results]
        print_json(documents if len(methods) > 1 else documents[0])
    else:
        _print_results(results)
        if out is not None:
            typer.echo(f"Wrote {out}")
    statuses = {result.status for result in results}
    if statuses <= {"infeasible", "timeout"}:
        raise typer.Exit(1)


def _print_results(results: Sequence[PlacementResult]) -> None:
    figures = dict.fromkeys(name for result in results for name in result.objectives)
    parts = [name for name in load_problem(results[0].problem).breakdown if name in figures]
    names = [name for name in figures if name not in parts]
    rows = [["method", "status", *names, "bound", "gap", "seconds"]]
    for result in results:
        values = [format_number(result.objectives.get(name)) for name in names]
        first, *second = bound_cells(result)
        rows.append([result.method, status_text(result), *values, *first, f"{result.seconds:.2f}"])
        rows += [["", "", *[""] * len(names), *cells, ""] for cells in second]
    _print_table(rows, text_columns=2)
    if parts:
        typer.echo()
        rows = [
            [each.method, *map(format_number, map(each.objectives.get, parts))] for each in results
        ]
        _print_table([["method", *parts], *rows], text_columns=1)
    for result in results:
        if result.front:
            typer.echo(f"\nThe front of {result.method}:")
            points = [point["objectives"].values() for point in result.front]
            _print_table([names, *([format_number(value) for value in each] for each in points)])
    for note in dict.fromkeys(note for result in results for note in result.notes):
        owners = [result.method for result in results if note in result.notes]
        typer.echo(f"{'Note' if len(owners) == len(results) else ', '.join(owners)}: {note}")


def _print_table(rows: Sequence[Sequence[str]], text_columns: int = 0) -> None:
    """Pad by hand: a table that fits itself to a narrow terminal would cut digits off."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = [
            cell.ljust(width) if index < text_columns else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ]
        typer.echo("  ".join(cells).rstrip())
