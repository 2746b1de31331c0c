"""``flocklet check``."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from flocklet.cli.options import JsonOption, print_json

_MAX_SHOWN = 50


def check(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
    as_json: JsonOption = False,
) -> None:
    """Recheck every rule and metric from the stored tables."""
    from flocklet.analysis.comparison import printable
    from flocklet.results import checking

    verdict = checking.check(folder, progress=True)
    count = len(verdict.findings)
    if as_json:
        print_json(asdict(verdict))
    else:
        lines = [str(finding) for finding in verdict.findings[:_MAX_SHOWN]]
        if count > _MAX_SHOWN:
            lines.append(f"... and {count - _MAX_SHOWN:,} more, which --json lists.")
        lines += [f"Note: {note}" for note in verdict.notes]
        outcome = f"FAILED with {_counted(count, 'finding')}" if count else "Passed"
        lines.append(f"{outcome}: {_counted(verdict.runs, 'run')} checked in {folder}")
        for line in lines:
            typer.echo(printable(line))
    raise typer.Exit(1 if count else 0)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
