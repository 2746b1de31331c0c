"""What ``run`` and ``sweep`` print."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from textwrap import fill

import typer

from flocklet.analysis.comparison import printable
from flocklet.analysis.fairness.order_note import order_note
from flocklet.analysis.terminal import WIDTH, comparison_text, groups_text
from flocklet.cli.options import print_json
from flocklet.results.layout import RUN_FILE
from flocklet.results.notes import Note
from flocklet.results.reading import Results
from flocklet.scenarios.scenario import Scenario
from flocklet.user_code.calling import flush_c_streams

_MAX_NOTES = 10


@contextmanager
def prints_aside() -> Iterator[None]:
    """Send to standard error what a policy prints, through a compiled library or a child too."""
    sys.stdout.flush()
    stdout = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        flush_c_streams()
        os.dup2(stdout, 1)
        os.close(stdout)


def show_picked(scenario: Scenario) -> None:
    """Say on standard error which keys were fitted to a bare trace."""
    if scenario._picked:
        typer.echo("Picked from the trace (change any with --set):", err=True)
        for key, value in scenario._picked.items():
            typer.echo(f"  {key} = {json.dumps(value)}", err=True)


def show_results(results: Results, report: bool, as_json: bool) -> None:
    """Print the comparison, write the report if it is wanted, and say where things are."""
    if as_json:
        print_json(results.summary.to_dict("records"))
    else:
        typer.echo(comparison_text(results._comparison))
        if results._groups:
            typer.echo(f"\n{groups_text(results._groups)}")
    order = order_note(results._comparison, results._manifest)
    _show_notes([*(Note(text, is_general=True) for text in order), *results._notes], as_json)
    typer.echo(f"Results: {results.folder}", err=as_json)
    if report:
        typer.echo(f"Report: {results.report()}", err=as_json)


def _show_notes(notes: list[Note], aside: bool) -> None:
    """Where notes are many, those on single runs or one policy would bury the table."""
    shown = [note for note in notes if note.is_general or len(notes) <= _MAX_NOTES][:_MAX_NOTES]
    for note in shown:
        text = f"Note: {printable(note.text)}"
        typer.echo(fill(text, WIDTH, subsequent_indent="  ", break_on_hyphens=False), err=aside)
    if more := len(notes) - len(shown):
        which = f"{more:,} {'more ' * bool(shown)}note{'s are' if more > 1 else ' is'}"
        typer.echo(f"{which} in the report and in the runs' {RUN_FILE} files.", err=aside)
