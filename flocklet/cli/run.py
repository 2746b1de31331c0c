"""``flocklet run``."""

from pathlib import Path
from typing import Annotated

import typer

from flocklet.cli.options import (
    AddressOption,
    JsonOption,
    MetricOption,
    MetricsOnlyOption,
    ReportOption,
    SetOption,
    parse_assignments,
    split_metrics,
)


def run(
    scenario: Annotated[str, typer.Argument(help="A built-in name, a TOML file or a trace file.")],
    policy: Annotated[
        str, typer.Option(metavar="A,B", help="Built-in policies, or FILE.py:FUNCTION.")
    ] = "dmcp,pmcp,dkmeans",
    seed: Annotated[int, typer.Option(help="The first seed.")] = 0,
    seeds: Annotated[int, typer.Option(help="How many seeds.")] = 1,
    engine: Annotated[str, typer.Option(metavar="local|ray", help="Where policies run.")] = "local",
    actors: Annotated[int | None, typer.Option(help="How many actors share the fleet.")] = None,
    address: AddressOption = None,
    timeout: Annotated[float, typer.Option(help="Seconds an actor may take for a slot.")] = 120.0,
    assignments: SetOption = None,
    out: Annotated[Path | None, typer.Option(help="Default: a new folder in results/.")] = None,
    metrics: MetricOption = None,
    metrics_only: MetricsOnlyOption = False,
    report: ReportOption = True,
    as_json: JsonOption = False,
) -> None:
    """Compare policies on a scenario, and write a results folder."""
    from flocklet.cli.outcome import prints_aside, show_picked, show_results
    from flocklet.experiments.comparison import compare
    from flocklet.scenarios.scenario import load_scenario

    loaded = load_scenario(scenario, parse_assignments(assignments))
    show_picked(loaded)
    with prints_aside():
        results = compare(
            loaded,
            policy,
            seed=seed,
            seeds=seeds,
            engine=engine,
            actors=actors,
            address=address,
            timeout=timeout,
            metrics_only=metrics_only,
            metrics=split_metrics(metrics),
            out=out,
            progress=True,
        )
    show_results(results, report, as_json)
