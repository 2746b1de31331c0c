"""``flocklet sweep``."""

from pathlib import Path
from typing import Annotated

import typer

from flocklet.cli.options import (
    AddressOption,
    JsonOption,
    MetricOption,
    MetricsOnlyOption,
    ReportOption,
    print_json,
    split_metrics,
)
from flocklet.user_code.naming import split_names


def sweep(
    study: Annotated[
        str, typer.Argument(help="A built-in study, or a TOML file with a [study] table.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            help="A new folder, or this study's own to resume it. Default: results/STUDY."
        ),
    ] = None,
    policy: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="Policies to add: built-in, or FILE.py:FUNCTION."),
    ] = None,
    address: AddressOption = None,
    workers: Annotated[int | None, typer.Option(help="Runs at once. Default: one a CPU.")] = None,
    run_timeout: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Fail a run that takes longer. Default: no limit."),
    ] = None,
    metrics: MetricOption = None,
    metrics_only: MetricsOnlyOption = False,
    report: ReportOption = True,
    as_json: JsonOption = False,
) -> None:
    """Run a study of scenarios, policies, varied keys and seeds, or finish one."""
    from flocklet.cli.outcome import prints_aside, show_results
    from flocklet.experiments.studies import sweep as sweeps

    added = list(split_names(policy or ""))
    try:
        with prints_aside():
            results = sweeps.sweep(
                {"study": {"extends": study, "policies": added}} if added else study,
                out=out or Path("results", Path(study).stem),
                address=address,
                workers=workers,
                metrics_only=metrics_only,
                metrics=split_metrics(metrics),
                progress=True,
                run_timeout=run_timeout,
            )
    except sweeps.FailedRunsError as failure:
        if failure.finished is not None:
            show_results(failure.finished, report, as_json)
        elif as_json:
            print_json([])
        raise
    show_results(results, report, as_json)
