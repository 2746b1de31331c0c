"""``flocklet report``."""

from pathlib import Path
from typing import Annotated

import typer


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
) -> None:
    """Rebuild report.html and figures/ from stored results."""
    from flocklet.cli.outcome import show_report
    from flocklet.results.reading import open_results

    show_report(open_results(folder))
