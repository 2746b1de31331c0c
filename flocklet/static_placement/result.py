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
    """The time that the method took, without reading, compiling and evaluating."""
    seed: int
    settings: dict[str, Any] = field(repr=False)
    """The value of every parameter."""
    notes: list[str]
    placement: list[Row] = field(repr=False)
    assignment: list[Row] = field(repr=False)
    front: list[Row] = field(repr=False)
    """The ``objectives``, ``placement`` and ``assignment`` of each point of a trade-off."""
    second_objective: str | None = field(default=None, kw_only=True)
    """The objective that competes with `bounded`. The `status` proves nothing about it."""
    second_bound: float | None = field(default=None, kw_only=True)
    """A proven lower bound on it, among the placements that are no worse in `bounded`."""
    second_gap: float | None = field(default=None, kw_only=True)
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

        rows = {"problem": self.problem, "method": self.method, "status": status_text(self)}
        rows |= {name: format_number(value) for name, value in self.objectives.items()}
        for prefix, (bound, gap) in zip(("", "second "), bound_cells(self), strict=False):
            rows |= {f"{prefix}bound": bound, f"{prefix}gap": gap}
        rows["seconds"] = format_number(self.seconds)
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return f"{pd.Series(rows).to_frame().to_html(header=False)}{notes}"


def format_number(value: float | None) -> str:
    """Write a figure for people, with separators and about five significant digits."""
    if value is None:
        return "-"
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:,.5g}"


def status_text(result: PlacementResult) -> str:
    """Return the status, and with ``optimal`` the objective that is proven."""
    return f"optimal ({result.bounded})" if result.status == "optimal" else result.status


def bound_cells(result: PlacementResult) -> list[tuple[str, str]]:
    """Return a table's bound and gap, and then the second objective's if there is one."""
    if result.bounded is None:
        return [("-", "-")]
    cells = [(f"{result.bounded} >= {format_number(result.bound)}", format_gap(result.gap))]
    if result.second_bound is not None:
        bound = f"{result.second_objective} >= {format_number(result.second_bound)}"
        cells.append((f"{bound} at this {result.bounded}", format_gap(result.second_gap)))
    elif result.second_objective is not None:
        cells.append((f"none on {result.second_objective}", "-"))
    return cells


def format_gap(gap: float | None) -> str:
    """Write a gap in per cent, and as zero only if it is."""
    if gap is None:
        return "-"
    return "<0.01%" if 0 < gap < 0.00005 else f"{gap:.2%}"
