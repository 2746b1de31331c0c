"""``flocklet init``."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from flocklet.cli.options import SetOption, parse_assignments, print_notes


def init(
    scenario: Annotated[
        str,
        typer.Argument(help="A built-in scenario or a trace to start from, or a new FILE.toml."),
    ] = "s3-2d",
    out: Annotated[Path | None, typer.Option(help="Default: scenario.toml.")] = None,
    assignments: SetOption = None,
) -> None:
    """Write a commented scenario file to start from."""
    from flocklet.scenarios.template import write_template

    path, notes = write_template(scenario, parse_assignments(assignments), out)
    print_notes(notes)
    typer.echo(f"Wrote {path}. Run it with: flocklet run {shlex.quote(str(path))}")
