"""``flocklet node``."""

from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from flocklet.engines.node import Node


def node(
    context: typer.Context,
    role: Annotated[
        str,
        typer.Argument(metavar="head|HOST:PORT", help="Start a cluster, or join this head."),
    ],
    ip: Annotated[
        str | None, typer.Option(help="This host's address, if the one printed is the wrong one.")
    ] = None,
    port: Annotated[
        int | None, typer.Option(help="The head's port. Default: 6379, or any if that is taken.")
    ] = None,
    cpus: Annotated[
        int | None, typer.Option(help="CPUs for runs. Default: all that are allowed.")
    ] = None,
) -> None:
    """Run one node of a cluster, until Ctrl-C.

    All nodes need the same RAY_AUTH_TOKEN, and a head makes one if none is set. Other options go
    to `ray start`.
    """
    from flocklet.engines.node import running_node

    # SIGTERM is how a script or a service manager stops a node, and so no failure.
    with suppress(SystemExit), running_node(role, ip, port, cpus, context.args) as started:
        typer.echo(_head_text(started) if role == "head" else _joined_text(started))
        started.serve()


def _head_text(head: "Node") -> str:
    """A token that the user chose is not shown, as this may go to a log that others can read."""
    token = f"RAY_AUTH_TOKEN={head.new_token} " if head.new_token else ""
    same = "" if token else ", with the same RAY_AUTH_TOKEN"
    lines = [
        f"The head runs at {head.head} with {_cpus(head)}, until Ctrl-C.",
        f"On each other machine{same}:",
        f"  {token}flocklet node {head.head}",
        "Then, on any node:",
        f"  {token}flocklet sweep STUDY --address {head.head}",
    ]
    if head.jobs_port:
        lines.append(f"It takes jobs at RAY_API_SERVER_ADDRESS=http://127.0.0.1:{head.jobs_port}")
    return "\n".join(lines)


def _joined_text(joined: "Node") -> str:
    return f"Joined {joined.head} as {joined.ip} with {_cpus(joined)}, until Ctrl-C."


def _cpus(started: "Node") -> str:
    return f"{started.cpus} CPU{'s' * (started.cpus != 1)}"
