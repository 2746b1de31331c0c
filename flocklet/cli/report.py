"""``flocklet report``."""

from pathlib import Path
from typing import Annotated

import typer

from flocklet.cli.options import MetricOption, split_metrics


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
    metrics: MetricOption = None,
) -> None:
    """Rebuild report.html and figures/ from stored results."""
    from flocklet.cli.outcome import prints_aside
    from flocklet.results.reading import open_results

    results = open_results(folder)
    with prints_aside():
        page = results.report(metrics=split_metrics(metrics))
    typer.echo(f"Report: {page}")
