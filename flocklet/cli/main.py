"""The ``flocklet`` command: its subcommands, and the exit status of each kind of failure."""

import io
import sys
from typing import Annotated

import typer

from flocklet.cli.check import check
from flocklet.cli.init import init
from flocklet.cli.listing import list_everything
from flocklet.cli.node import node
from flocklet.cli.place import place
from flocklet.cli.report import report
from flocklet.cli.run import run
from flocklet.cli.sweep import sweep
from flocklet.cli.trace import trace
from flocklet.runtime.errors import InputError, RunError
from flocklet.runtime.version import VERSION

_OUT_OF_MEMORY = (
    "memory ran out. Use a smaller input, such as fewer devices or cloudlets, or allow more "
    "memory. Any finished runs are kept."
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(run)
app.command()(sweep)
app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})(node)
app.command()(report)
app.command()(check)
app.command()(place)
app.command("list")(list_everything)
app.command()(init)
app.add_typer(trace, name="trace")


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"flocklet {VERSION}")
        raise typer.Exit


@app.callback()
def _flocklet(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Simulate UAV-mounted cloudlets that follow a crowd, and solve static placement problems."""


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. It always ends in `SystemExit`."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A console's code page may lack a path's letters.
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="flocklet")
    except (InputError, RunError, OSError) as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        typer.echo(f"Error: {_OUT_OF_MEMORY}", err=True)
        sys.exit(1)
