"""Options that several commands share, and how their output is printed."""

import json
import tomllib
from typing import Annotated, Any

import typer

from flocklet.runtime.errors import InputError
from flocklet.user_code.naming import split_names

SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set a key. The value is TOML or bare text."),
]
JsonOption = Annotated[
    bool, typer.Option("--json", help="Print one JSON document, and nothing else, on stdout.")
]
AddressOption = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="A Ray cluster to use, or auto on its node.")
]
MetricsOnlyOption = Annotated[
    bool, typer.Option("--metrics-only", help="Keep no table of devices or cloudlets.")
]
MetricOption = Annotated[
    list[str] | None,
    typer.Option("--metric", metavar="FILE.py:FUNCTION", help="Add a metric of your own."),
]
ReportOption = Annotated[bool, typer.Option(help="Whether to write report.html and figures/.")]


def parse_assignments(assignments: list[str] | None) -> dict[str, Any]:
    """Turn the values of ``--set`` into a dictionary with dotted keys."""
    values = {}
    for assignment in assignments or []:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: write KEY=VALUE, as in fleet.count=32.")
        try:
            values[key.strip()] = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            values[key.strip()] = text.strip()
    return values


def split_metrics(options: list[str] | None) -> list[str]:
    """Return the metrics of every ``--metric``, each of which may list several."""
    return [name for option in options or () for name in split_names(option)]


def print_notes(notes: tuple[str, ...]) -> None:
    """Print notes on standard error."""
    for note in notes:
        typer.echo(f"Note: {note}", err=True)


def print_json(document: object) -> None:
    """Print strict JSON, in which a number that is not finite is null."""
    strict = json.loads(json.dumps(document), parse_constant=lambda _: None)
    typer.echo(json.dumps(strict, indent=2))
