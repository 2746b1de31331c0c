"""The private parts of Ray that Flocklet relies on, and refusing a Ray that may differ in them."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pkgutil import resolve_name
from unittest.mock import patch

from flocklet.runtime.errors import RunError

TRIED_VERSIONS = ("2.61.0",)
"""Add one only after tracing its sockets, and change pyproject.toml to match."""

SWITCHES = {
    # Off, Ray binds to loopback, on Linux too.
    "ENABLE_RAY_CLUSTER": "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER",
    # On, `uv run` makes Ray upload the working folder and install everything again.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "RAY_ENABLE_UV_RUN_RUNTIME_ENV",
}
"""Constants that Ray reads from these variables once, when it is imported."""

NEEDLESS_SERVICES = tuple(
    f"ray._private.node.Node.start_{name}" for name in ("api_server", "log_monitor", "monitor")
)
"""The dashboard's server, log forwarding and the autoscaler, which slow the start for nothing."""
CLIENT_SERVER = "ray._private.node.Node.start_ray_client_server"
"""It serves ``ray://`` addresses, on a port that is the same for every cluster."""
WARNING_PRINTER = "ray._private.worker.listen_error_messages"
"""This thread prints the nodes' warnings whatever `log_to_driver` says."""

_OWN_ADDRESS = ("ray._private.services.get_node_ip_address", "ray.util.get_node_ip_address")
_CONSTANTS = "ray._private.ray_constants"
_AUTO_CONNECT = "ray._private.auto_init_hook"
_DRAINING = "ray._private.state.state.get_draining_nodes"
_TOKENS, _CONFIG = "ray._raylet.AuthenticationTokenLoader", "ray._raylet.Config"
PRIVATE_NAMES = (
    *NEEDLESS_SERVICES,
    CLIENT_SERVER,
    WARNING_PRINTER,
    *_OWN_ADDRESS,
    _DRAINING,
    *(f"{_CONSTANTS}.{name}" for name in SWITCHES),
    f"{_AUTO_CONNECT}.enable_auto_connect",
    f"{_TOKENS}.reset_cache",
    f"{_CONFIG}.initialize",
)


def import_ray() -> None:
    """Import Ray with auto-connect off. Raises `RunError` unless it is a Ray that was tried.

    Auto-connect stays off, as any call after a shutdown would start a Ray with its defaults.
    """
    import ray

    if ray.__version__ not in TRIED_VERSIONS:
        raise _refusal(f"Ray {ray.__version__} has not been tried with Flocklet")
    for name in PRIVATE_NAMES:
        try:
            resolve_name(name)
        except (ImportError, AttributeError):
            raise _refusal(f"This Ray has no {name}") from None
    resolve_name(_AUTO_CONNECT).enable_auto_connect = False


@contextmanager
def disabled(*functions: str) -> Iterator[None]:
    """Make these functions of Ray do nothing for the length of the block."""
    with ExitStack() as patches:
        for function in functions:
            patches.enter_context(patch(function))
        yield


@contextmanager
def own_address(ip: str) -> Iterator[None]:
    """Tell Ray this host's address. It would find one by a route towards a public address."""
    with ExitStack() as patches:
        for function in _OWN_ADDRESS:
            patches.enter_context(patch(function, lambda *_: ip))
        yield


def draining_nodes() -> set[str]:
    """Return the ids of the nodes that are being shut down. `ray.nodes` lists them as alive."""
    return set(resolve_name(_DRAINING)())


def switches() -> dict[str, bool]:
    """Return the present value of each of `SWITCHES`."""
    return {name: resolve_name(f"{_CONSTANTS}.{name}") for name in SWITCHES}


def set_switches(values: dict[str, bool]) -> None:
    """Bring a Ray that is already imported in line with the present environment."""
    for name, value in values.items():
        setattr(resolve_name(_CONSTANTS), name, value)
    resolve_name(_TOKENS).instance().reset_cache()
    resolve_name(_CONFIG).initialize("")


def _refusal(cause: str) -> RunError:
    return RunError(
        f"{cause}, so it might not stay off the network and is not used. "
        f"Run: pip install ray=={TRIED_VERSIONS[-1]}"
    )
