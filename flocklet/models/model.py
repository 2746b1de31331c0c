"""What a model provides. It overrides only what it needs; CONTRIBUTING.md has an example."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeVar

from flocklet.models.candidates import Candidates
from flocklet.models.invariants import Broken, StoredSlot
from flocklet.runtime.arrays import Bools
from flocklet.user_code.functions import UserFunction
from flocklet.user_code.links import Links
from flocklet.world.crowd import Crowd
from flocklet.world.grid import Places
from flocklet.world.metric import Metric
from flocklet.world.records import Records
from flocklet.world.rules import Rules
from flocklet.world.settings import Keys, Table, WorldSettings
from flocklet.world.slot import Associated, Flight, Snapshot

Phase = Literal["begin", "move", "links", "associate", "measure"]


class Setup(NamedTuple):
    """What a model is made from."""

    name: str
    """The scenario's, for messages."""
    keys: WorldSettings
    trace: Crowd | None
    """None where each seed generates its own crowd."""
    functions: Mapping[str, UserFunction]
    """The user's functions, by the dotted key that names each."""
    earlier: Sequence["Model"]
    """The models that are on and are listed before this one."""


class Model(Metric):
    """One physical rule.

    It is made once for a scenario, and must then be picklable. Each seed gets a shallow copy to
    `lay_out`, and each run a copy of that to `start`. So whatever changes is made in `start`.
    """

    tables: ClassVar[tuple[type[Table], ...]] = ()
    """Its keys."""
    waives: ClassVar[tuple[str, ...]] = ()
    """The rules of ``flocklet check`` that do not hold while it is on."""
    ignored_by_plans: ClassVar[str] = ""
    """Its name in a note, if it limits moves in a way that a plan of the future does not know."""
    needs_routes: ClassVar[bool] = False
    """Whether it searches the whole ground plan, which limits the grid's size."""

    plays_side_by_side: bool = False
    """Whether it heeds `Rules.seeds`, so that `vector_env` may join several worlds into one."""
    notes: tuple[str, ...] = ()
    """What the user should know about this world."""

    # Once for a scenario

    @classmethod
    def is_on(cls, keys: Keys) -> bool:
        """Tell whether the keys ask for it. One that is off is never made."""
        return True

    @classmethod
    def prepare(cls, setup: Setup) -> Self | None:
        """Return the model if it is on. Raises `InputError` for a bad key or file."""
        return cls(setup) if cls.is_on(setup.keys) else None

    def __init__(self, setup: Setup) -> None:
        """Read its keys and files."""

    @classmethod
    def unused_keys(cls, setup: Setup) -> Iterable[str]:
        """Say which of its keys are set and have no effect, be it on or off."""
        return ()

    def defaults(self) -> Mapping[str, Any]:
        """Return the values in force of its dotted keys whose default is None."""
        return {}

    def places(self) -> Places:
        """Return the points that the grid must span beside the crowd."""
        return {}

    # Once for a seed

    def lay_out(self, rules: Rules, crowd: Crowd) -> Rules:
        """Put it on the seed's grid. Return the rules with what policies may know of it."""
        return rules

    def record(self) -> Mapping[str, Any]:
        """Return what run.json should hold of this world."""
        return {}

    # Once for a run

    def start(self, rules: Rules, fleet: Records, earlier: Sequence["Model"]) -> None:
        """Make its state for one run."""

    def acts_in(self, phase: Phase) -> bool:
        """Tell whether the stepper should call it in a phase."""
        return getattr(type(self), phase) is not getattr(Model, phase)

    # The phases of a slot. The last is `measure`.

    def begin(self, slot: int, cloudlets: Records, grounded: Bools) -> Bools:
        """Return the cloudlets that are out of service, given those of the earlier models."""
        return grounded

    def move(self, now: Snapshot, flight: Flight) -> Flight:
        """Return where the fleet goes, given where the policy and the earlier models send it."""
        return flight

    def links(self, links: Links) -> Bools:
        """Return a flag for each pair: whether it can connect."""
        raise NotImplementedError

    def associate(self, candidates: Candidates) -> Associated:
        """Settle which cloudlet serves which device."""
        raise NotImplementedError

    # In ``flocklet check``

    @staticmethod
    def invariants(slot: StoredSlot) -> Iterable[Broken]:
        """Test one slot of the stored tables, without the code that made them."""
        return ()


Found = TypeVar("Found", bound=Model)


def find(kind: type[Found], models: Iterable[Model]) -> Found | None:
    """Return the model of this class, if it is on."""
    return next((model for model in models if isinstance(model, kind)), None)
