"""The policies by name, and users' own from a function or a file."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

from flocklet.agents.policy import LearnedPolicy
from flocklet.coordinator.fleet_view import CentralFunction
from flocklet.runtime.errors import InputError, suggest
from flocklet.simulation.user_policy import (
    check_signature,
    make_central,
    make_distributed,
    read_policy_file,
)
from flocklet.user_code.fingerprint import function_digest

if TYPE_CHECKING:  # An actor imports this module, and needs no scenario.
    from flocklet.simulation.world import World


class Kind(StrEnum):
    """Who decides."""

    DISTRIBUTED = "distributed"
    CENTRAL = "central"
    PLANNED = "planned"
    STILL = "still"


class Builtin(NamedTuple):
    """A built-in policy. Its code is imported only when it runs."""

    kind: Kind
    code: str
    summary: str


POLICIES = {
    "dmcp": Builtin(
        Kind.DISTRIBUTED, "agents.force:Dmcp", "follow the pull of nearby devices' demand"
    ),
    "dkmeans": Builtin(
        Kind.DISTRIBUTED, "agents.force:DKMeans", "go to the plain mean of nearby devices"
    ),
    "marginal": Builtin(
        Kind.DISTRIBUTED,
        "agents.marginal.policy:Marginal",
        "go where it adds most to what the neighbours serve",
    ),
    "dmcp-exclusive": Builtin(
        Kind.DISTRIBUTED, "agents.force:DmcpExclusive", "dmcp without the devices that others serve"
    ),
    "lloyd": Builtin(
        Kind.DISTRIBUTED, "agents.lloyd:Lloyd", "go to the centroid of its Voronoi cell"
    ),
    "virtual-force": Builtin(
        Kind.DISTRIBUTED, "agents.virtual_force:VirtualForce", "devices attract, cloudlets repel"
    ),
    "random": Builtin(Kind.DISTRIBUTED, "agents.random_walk:RandomWalk", "a random walk"),
    "lookahead": Builtin(
        Kind.CENTRAL,
        "coordinator.lookahead.policy:Lookahead",
        "predict the crowd, and send spare cloudlets ahead",
    ),
    "kmeans": Builtin(
        Kind.CENTRAL, "coordinator.kmeans:KMeans", "go to the k-means centres, by least travel"
    ),
    "greedy": Builtin(Kind.CENTRAL, "coordinator.greedy:Greedy", "the largest gain first"),
    "pmcp": Builtin(
        Kind.CENTRAL, "coordinator.pmcp:Pmcp", "follow the pull of each cloudlet's own devices"
    ),
    "dbscan": Builtin(
        Kind.CENTRAL,
        "coordinator.dbscan:Dbscan",
        "cluster each slot and match cloudlets to centres",
    ),
    "omcp": Builtin(
        Kind.PLANNED,
        "coordinator.omcp.planner:plan",
        "an integer program that knows the future, with its proven bound",
    ),
    "hover": Builtin(Kind.STILL, "", "never move"),
}
DEFAULT_POLICIES = ("dmcp", "pmcp", "dkmeans")
_SIZE_CHECKS = {
    **dict.fromkeys(("marginal", "lookahead", "random"), "flocklet.world.steps:check_size"),
    "omcp": "flocklet.coordinator.omcp.size:check_size",
}


@dataclass(frozen=True)
class Policy:
    """A policy that is ready to run."""

    name: str
    kind: Kind
    make: Any
    """The `MakePolicy` of its package; for a planned policy, the function from future to plan."""
    digest: str = ""
    """The SHA-256 of a user's code. A built-in policy has none."""
    is_learned: bool = False

    def check(self, world: "World") -> None:
        """Raise `InputError` if the world is too large for this policy."""
        if not self.digest and self.name in _SIZE_CHECKS:
            present = (len(frame.ids) for frame in world.crowd)
            resolve_name(_SIZE_CHECKS[self.name])(world.rules.grid, world.fleet, present)

    @property
    def warm_up_name(self) -> str:
        """A built-in policy that uses the same kernels. A user's function sees real slots only."""
        if self.digest or self.kind is Kind.PLANNED:
            return "dmcp" if self.kind is Kind.DISTRIBUTED else "pmcp"
        return self.name


PolicyLike = str | Callable[..., Any]


def find_policy(policy: PolicyLike, folder: Path = Path()) -> Policy:
    """Resolve a name, a function, or ``file.py:function`` with the file relative to `folder`."""
    if callable(policy):
        function = getattr(policy, "function", policy)
        name = getattr(function, "__name__", type(function).__name__).strip("<>")
        return _users(name, policy, partial(_itself, policy), function_digest(policy, name))
    if not isinstance(policy, str):
        raise InputError(f"{policy!r:.80} is not a policy. Give a name or a function.")
    if policy in POLICIES:
        kind, code, _ = POLICIES[policy]
        return Policy(policy, kind, resolve_name(f"flocklet.{code}") if code else None)
    path, colon, name = policy.rpartition(":")
    if not colon:
        advice = "Name its function too, as in FILE.py:NAME." if policy.endswith(".py") else ""
        advice = "Name one here, or several in `compare`." if "," in policy else advice
        raise InputError(f"There is no policy '{policy}'. {advice or suggest(policy, POLICIES)}")
    file, function = read_policy_file(folder / Path(path).expanduser(), name)
    name = f"{Path(path).name}:{name}"
    if isinstance(function, LearnedPolicy):  # Its weights are hashed and sent as they were loaded.
        return _users(name, function, partial(_itself, function), function_digest(function, name))
    return _users(name, function, file.load, file.digest)


def _itself(function: object) -> Any:
    return function


def _users(name: str, function: object, load: Callable[[], Any], digest: str) -> Policy:
    check_signature(name, function.function if isinstance(function, CentralFunction) else function)
    if isinstance(function, CentralFunction):
        return Policy(name, Kind.CENTRAL, partial(make_central, name, load), digest)
    make = partial(make_distributed, name, load)
    return Policy(name, Kind.DISTRIBUTED, make, digest, isinstance(function, LearnedPolicy))
