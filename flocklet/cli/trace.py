"""``flocklet trace``: look at a trace file, or convert it to a plain table."""

from pathlib import Path
from typing import Annotated

import typer

from flocklet.cli.options import JsonOption, SetOption, parse_assignments, print_json, print_notes

trace = typer.Typer(no_args_is_help=True, rich_markup_mode=None)

FileArgument = Annotated[
    Path,
    typer.Argument(
        metavar="FILE", help="A trace file, or a folder, zip or quoted pattern of tracks."
    ),
]


@trace.callback()
def _trace() -> None:
    """Look at a trace file, or convert it to a plain table."""


@trace.command()
def info(
    file: FileArgument,
    assignments: SetOption = None,
    json: JsonOption = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="OUT.png", help="Draw the tracks, head count and fit.")
    ] = None,
) -> None:
    """Print a trace's format, devices, time span and bounds."""
    from flocklet.mobility.inspection import describe, facts, read_with_keys

    if plot is not None:
        from flocklet.scenarios.trace_figure import check_figure_path, write_figure

        check_figure_path(plot)
    found = read_with_keys(file, parse_assignments(assignments))
    if json:
        print_json(facts(found))
    else:
        typer.echo(describe(found))
    if plot is not None:
        print_notes(write_figure(found, plot))
        typer.echo(f"Wrote {plot}", err=True)


@trace.command()
def convert(
    file: FileArgument,
    out: Annotated[Path, typer.Argument(metavar="OUT.csv", help="The table to write.")],
    every: Annotated[float, typer.Option(metavar="SECONDS", help="The time between rows.")],
    assignments: SetOption = None,
) -> None:
    """Write time,device,x,y,z in seconds and metres, at the multiples of --every."""
    from flocklet.mobility.inspection import convert_file

    rows, notes = convert_file(file, out, every, parse_assignments(assignments))
    print_notes(notes)
    typer.echo(f"Wrote {rows:,} rows to {out}", err=True)
