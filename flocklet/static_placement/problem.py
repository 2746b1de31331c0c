"""What a static problem consists of. Each subpackage's ``problem.py`` defines one, as `PROBLEM`.

A problem brings three types of its own: an *instance* (the input), a *plan* (a method's decisions
and nothing derived from them) and its *parameters*. `place` reads or generates the instance, asks
a method for an `Answer`, and gives the plan to the evaluator, which computes every objective.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from flocklet.runtime.settings import Settings
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.result import Row
from flocklet.static_placement.snapshot import Snapshot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Instance = TypeVar("Instance")
Plan = TypeVar("Plan")
Parameters = TypeVar("Parameters", bound=Settings)


@dataclass(frozen=True)
class Answer(Generic[Plan]):
    """What a method returns."""

    plan: Plan | None
    """None if there is none: ``infeasible`` if that is proven, else ``timeout``."""
    proven: bool = False
    """The plan is proven optimal or, if there is no plan, the instance is proven infeasible."""
    bound: float | None = None
    """A proven lower bound on the objective that `bounded` names."""
    bounded: str | None = None
    """The problem's first objective by default. The gap is measured on it."""
    notes: Sequence[str] = ()
    """Whole sentences for the user, such as why the instance is infeasible."""
    front: Sequence[Plan] = ()
    """The plans along a trade-off between the first two objectives, if the method traces one."""
    second_bound: float | None = None
    """A proven lower bound on the other objective of `Problem.trade_off`, among the plans that are
    no worse than this one in the objective that `bounded` names. It needs a `bound` or a proof."""


@dataclass(frozen=True)
class Evaluation:
    """A plan, checked and measured independently of the method that made it."""

    objectives: Mapping[str, float]
    """A value for each name in `Problem.objectives`. Counts are `int`."""
    placement: Sequence[Row]
    """A row for each placed thing, with the input's ids. Where coordinates are known, add
    ``x``, ``y`` (and ``z``) or ``latitude``, ``longitude``; and ``load``, the demand served."""
    assignment: Sequence[Row]
    """A row for each served thing. Values in rows are plain Python or numpy scalars."""
    unmet: Sequence[str] = ()
    """Sentences on requirements that a heuristic is allowed to miss, as when devices are left
    unserved. Any makes the status ``partial``."""
    broken: Sequence[str] = ()
    """Sentences on constraints that no method may break. Any is a bug, and raises `RunError`."""
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Method(Generic[Instance, Plan, Parameters]):
    """One way to solve a problem."""

    summary: str
    solve: Callable[[Instance, Parameters, Deadline, int], Answer[Plan]]
    """Takes the instance, parameters, deadline and seed. It should stop by work done where it
    can, so that a seed fixes its answer, and by the deadline at the latest."""
    check: Callable[[Instance, Parameters], None] = lambda *_: None
    """Raises `InputError` if the method cannot take the instance. It runs before any method of a
    comparison does."""


@dataclass(frozen=True)
class Problem(Generic[Instance, Plan, Parameters]):
    """A static placement problem and its methods."""

    name: str
    summary: str
    objectives: Mapping[str, str]
    """Each objective's name and its label in figures, the main one first."""
    parameters: type[Parameters]
    """Every key that ``--set`` takes: the reader's, the generator's and the methods'."""
    read: Callable[[Path, Parameters], Instance]
    """Reads a file or folder, which exists, or raises `InputError`."""
    generate: Callable[[Parameters, int], Instance]
    """Makes an instance from a seed, when the user gives no input."""
    evaluate: Callable[[Instance, Plan], Evaluation]
    """Any parameter that it needs is part of the instance."""
    methods: Mapping[str, Method[Instance, Plan, Parameters]]
    default_method: str
    draw: Callable[["Figure", Instance, Plan], None]
    """Draws a plan on an empty figure, inside `figure_style`. The caller adds the title."""
    title: str = "Placement"
    """Heads the pictures."""
    breakdown: Mapping[str, str] = field(default_factory=dict)
    """Like `objectives`: further figures of the evaluator, which are shown apart."""
    trade_off: Sequence[str] = ()
    """The two objectives that compete, if two do. A result with a bound on one of them also says
    what is known of the other."""
    generator_keys: Sequence[str] = ()
    """Parameters that only the generator reads. They are refused when there is an input."""
    notes: Callable[[Instance], Sequence[str]] = lambda _: ()
    """Sentences on the instance, such as what the reader assumed. They lead every result's
    notes."""
    from_snapshot: Callable[[Snapshot], tuple[Instance, Parameters]] | None = None
    """Lets the problem be a ``fleet.start``. Placement rows must then have ``x``, ``y`` and ``z``
    in the snapshot's metres, and should have ``load``. They may be more or fewer than the fleet:
    the most loaded are kept, and the largest cloudlets go to them. Choose parameters under which
    every method stops by work done within seconds."""


AnyProblem = Problem[Any, Any, Any]
