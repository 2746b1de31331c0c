"""What each column of the summary is called in a table or a figure, and how it is printed."""

import math

from flocklet.metrics.registry import METRICS
from flocklet.models.registry import MODELS
from flocklet.world.metric import SHARE, Measure

UNDEFINED = "–"

_OF_PLANS = {
    "share_of_omcp": Measure(
        "Share of omcp", SHARE, 1, "Coverage ÷ omcp's in the same world.", "of omcp", is_ranked=True
    ),
    "bound": Measure("Bound", SHARE, 0, "The solver's proven ceiling on coverage.", "bound"),
    "gap": Measure("Gap", SHARE, -1, "1 − planned coverage ÷ bound.", "gap"),
    "planned_coverage": Measure(
        "Planned coverage", SHARE, 1, "The solver's coverage, with its own choice of association."
    ),
}
_OF_TIME = {
    "decision_ms": Measure(
        "Decision time", "ms", -1, "Wall time for the fleet, a slot.", "decision ms"
    ),
    "cloudlet_decision_ms": Measure(
        "Decision time of one", "ms", -1, "The fleet's time ÷ its cloudlets, or the coordinator's."
    ),
    "slot_ms": Measure("Slot time", "ms", -1, "Wall time of a whole slot."),
    "deployment_ms": Measure("Deployment time", "ms", -1, "Wall time of the first placement."),
}
_OF_MODELS = {name: each for model in MODELS for name, each in model.measures.items()}
_OF_METRICS = {name: each for metric in METRICS for name, each in metric.measures.items()}

MEASURES = {
    "coverage": _OF_METRICS["coverage"],
    **_OF_PLANS,
    **_OF_MODELS,
    **_OF_METRICS,
    **_OF_TIME,
}
"""In the order in which tables show them."""


def measure(metric: str) -> Measure:
    """Describe a metric. One that is not built in is shown under its own name, in every table."""
    return MEASURES.get(metric) or Measure(
        metric, "", 0, "Your own metric.", metric, is_ranked=True
    )


def estimate_text(metric: str, mean: float, margin: float, signed: bool = False) -> str:
    """Write ``mean ± margin``: shares to three decimals, the rest to three digits or whole."""
    if math.isnan(mean):
        return UNDEFINED
    size = max(abs(mean), 0 if math.isnan(margin) else margin)
    if measure(metric).unit == SHARE:
        decimals = 3
    elif not math.isfinite(size) or (mean == round(mean) and not margin > 0):
        decimals = 0
    else:
        decimals = min(max(2 - math.floor(math.log10(size)), 0), 6)
    text = f"{mean:{'+' if signed and mean else ''},.{decimals}f}"
    return text if math.isnan(margin) else f"{text} ± {margin:,.{decimals}f}"
