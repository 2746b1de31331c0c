"""The policies by name, and users' own from a function or a file."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

from flocklet.agents.policy import LearnedPolicy
from flocklet.runtime.errors import InputError, suggest
from flocklet.simulation.user_policy import make_central, make_distributed
from flocklet.user_code.batched import BatchedFunction
from flocklet.user_code.fleet_view import CentralFunction
from flocklet.user_code.functions import FunctionLike, checked_parameters, held, read_function
from flocklet.user_code.naming import FunctionName, parse_name
from flocklet.user_code.parameters import Parameters, constants_of

if TYPE_CHECKING:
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
    "marginal-steady": Builtin(
        Kind.DISTRIBUTED,
        "agents.marginal.policy:MarginalSteady",
        "marginal, tuned for few switches and fair service under the rule fair",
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
    "lookahead-steady": Builtin(
        Kind.CENTRAL,
        "coordinator.lookahead.policy:LookaheadSteady",
        "lookahead, tuned for few switches and fair service under the rule fair",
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
    parameters: Parameters
    builtin: str | None = None
    """Its entry in `POLICIES`. A user's function has none, whatever it is called."""
    sha256: str | None = None
    """Of a user's code."""
    is_learned: bool = False

    @property
    def written_by_user(self) -> bool:
        """Whether it is a user's function."""
        return self.builtin is None

    @property
    def family(self) -> str:
        """The built-in policy whose code it runs, whatever its constants. A user's has none."""
        return (self.builtin or "").removesuffix("-steady")

    def with_parameters(self, table: Mapping[str, Any]) -> "Policy":
        """Return it with its own keys of a ``[policy]`` table set, or raise `InputError`."""
        parameters = self.parameters.set_to(table, "policy")
        make = partial(self.make, values=parameters.changed) if parameters.kinds else self.make
        return replace(self, make=make, parameters=parameters)

    def check(self, world: "World") -> None:
        """Raise `InputError` if the world is too large for this policy."""
        if self.family in _SIZE_CHECKS:
            present = (len(frame.ids) for frame in world.crowd)
            resolve_name(_SIZE_CHECKS[self.family])(world.rules.grid, world.fleet, present)

    @property
    def warm_up_name(self) -> str:
        """A built-in policy that uses the same kernels. A user's function sees real slots only."""
        if self.builtin is None or self.kind is Kind.PLANNED:
            return "dmcp" if self.kind is Kind.DISTRIBUTED else "pmcp"
        return self.family


PolicyLike = FunctionLike


def find_policy(policy: PolicyLike, folder: Path = Path()) -> Policy:
    """Resolve a name, a function, or ``file.py:function`` with the file relative to `folder`.

    A name may end in values for its parameters, as ``marginal(trust=0.5)`` does.
    """
    if not callable(policy):
        if not isinstance(policy, str):
            raise InputError(f"{policy!r:.80} is not a policy. Give a name or a function.")
        if (name := parse_name(policy)).file is None:
            return _builtin(name)
    found, function = read_function(policy, folder)
    if is_learned := isinstance(function, LearnedPolicy):
        # Its weights are hashed and sent as they were loaded.
        found = found if callable(policy) else held(found.name, function)
        parameters = found.parameters.fixed_to({} if callable(policy) else name.values())
    else:
        parameters = checked_parameters(policy, _unmarked(found.name, function), "policy", "view")
    is_central = isinstance(function, CentralFunction)
    make = partial(make_central if is_central else make_distributed, found.name, found.load)
    kind = Kind.CENTRAL if is_central else Kind.DISTRIBUTED
    return Policy(found.name, kind, make, parameters, sha256=found.sha256, is_learned=is_learned)


def _builtin(name: FunctionName) -> Policy:
    if name.function not in POLICIES:
        text = str(name)
        advice = "Name its function too, as in FILE.py:NAME." if text.endswith(".py") else ""
        advice = "Name one here, or several in `compare`." if "," in name.function else advice
        advice = advice or suggest(name.function, POLICIES)
        raise InputError(f"There is no policy '{text}'. {advice}")
    kind, code, _ = POLICIES[name.function]
    make, parameters = resolve_name(f"flocklet.{code}") if code else None, Parameters(str(name))
    if constants := getattr(make, "constants", None):
        make, parameters = partial(_with_constants, make), constants_of(str(name), constants)
    return Policy(str(name), kind, make, parameters.fixed_to(name.values()), name.function)


def _with_constants(kind: Any, *arguments: Any, values: Mapping[str, Any] | None = None) -> Any:
    policy = kind(*arguments)
    policy.constants = kind.constants._replace(**values or {})
    return policy


def _unmarked(name: str, function: Any) -> Any:
    """Return the function that `central` or `batched` was given."""
    marks = CentralFunction, BatchedFunction
    inner = function.function if isinstance(function, marks) else function
    if isinstance(inner, marks):
        raise InputError(
            f"The policy '{name}' is marked twice. Keep one: @central is given the whole fleet "
            "already, and @batched is for a distributed policy."
        )
    return inner
