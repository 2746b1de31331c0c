"""The note that devices' numbers, and not a policy, decided who was served."""

from collections.abc import Iterator, Mapping
from typing import Any

from flocklet.analysis.comparison import Comparison, printable
from flocklet.models.association.rules import RULES

_KEY, _LEAST_EFFECT = "swarm.association", 0.01


def order_note(comparison: Comparison, manifest: Mapping[str, Any]) -> Iterator[str]:
    """Yield one note, with the largest effect, if a rule that goes by number had any."""
    effects = comparison.means.query(f"metric == 'order_effect' and mean >= {_LEAST_EFFECT}")
    of_scenario = {
        case["scenario"]: case["settings"].get("swarm", {}).get("association")
        for case in manifest["cases"]
    }
    rules = effects[_KEY] if _KEY in effects else effects["scenario"].map(of_scenario)
    effects = effects[rules.isin([name for name, rule in RULES.items() if rule.goes_by_number])]
    if effects.empty:
        return
    largest = effects["mean"].idxmax()
    where = printable(effects["policy"][largest])
    if len(comparison.cases) > 1:
        where += f" in {comparison.case_names(effects)[largest]}"
    yield (
        f"Capacity ran out, and under the rule {rules[largest]} devices choose in the order of "
        "their numbers. With a cloudlet in range, the first fifth by number was served up to "
        f"{100 * effects['mean'][largest]:.0f} percentage points more often than the last fifth "
        f"({where}). So fairness and switching depend on that order, and not only on the policy. "
        f"Set {_KEY} to random or fair to remove the effect."
    )
