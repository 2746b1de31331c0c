"""The result of solving a static problem."""

from collections.abc import Callable
from dataclasses import InitVar, asdict, dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Status = Literal["optimal", "feasible", "partial", "infeasible", "timeout"]
Row = dict[str, Any]
Draw = Callable[["PlacementResult"], dict[str, "Figure"]]


@dataclass(frozen=True)
class PlacementResult:
    """One method's answer, as measured by the problem's evaluator. Ids are those of the input."""

    problem: str
    method: str
    status: Status
    """``optimal`` and ``infeasible`` are proven. ``partial`` misses a requirement, which the notes
    name. ``timeout`` means that the method stopped with neither a placement nor a proof."""
    objectives: dict[str, float]
    """Empty if there is no placement."""
    bound: float | None
    """A proven lower bound on the objective that `bounded` names."""
    bounded: str | None
    gap: float | None
    """(objective − bound) / bound, for a placement that meets every requirement."""
    seconds: float
    """The time that the method took, without reading and evaluating."""
    seed: int
    settings: dict[str, Any] = field(repr=False)
    """The value of every parameter."""
    notes: list[str]
    placement: list[Row] = field(repr=False)
    assignment: list[Row] = field(repr=False)
    front: list[Row] = field(repr=False)
    """The ``objectives``, ``placement`` and ``assignment`` of each point of a trade-off."""
    _draw: InitVar[Draw | None] = None
    """Not a field, so that the result compares and converts as plain data."""

    def __post_init__(self, _draw: Draw | None) -> None:
        object.__setattr__(self, "_draw", _draw)

    def figures(self) -> dict[str, "Figure"]:
        """Draw the ``map`` of the placement and the ``front`` of a trade-off, if there is one."""
        draw: Draw | None = vars(self)["_draw"]
        return draw(self) if draw else {}

    def to_dict(self) -> dict[str, Any]:
        """Return the document that ``flocklet place --json`` prints."""
        return asdict(self)

    def _repr_html_(self) -> str:
        """Show the status, the objectives and the notes."""
        import pandas as pd

        numbers = {**self.objectives, "bound": self.bound, "gap": self.gap, "seconds": self.seconds}
        rows = {"problem": self.problem, "method": self.method, "status": self.status}
        rows |= {name: format_number(value) for name, value in numbers.items() if value is not None}
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return f"{pd.Series(rows).to_frame().to_html(header=False)}{notes}"


def format_number(value: float | None) -> str:
    """Write a figure for people, with separators and about five significant digits."""
    if value is None:
        return "-"
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:,.5g}"
