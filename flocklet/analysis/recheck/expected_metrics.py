"""The metrics that a run's summary should have, be they worked out again or not."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

from flocklet.analysis.recheck.settings import RunSettings
from flocklet.models.model import Model

Value = TypeVar("Value")

_OF_EVERY_RUN = ("never_served", "longest_outage", "deployment_ms")
_OF_PLANS = ("planned_coverage", "bound", "gap")
_SINCE_VERSION = {
    "cloudlet_decision_ms": (0, 2),
    **dict.fromkeys(("worst_tenth", "switches_per_minute", "order_effect"), (0, 4)),
    **dict.fromkeys(("unserved_out_of_range", "unserved_full", "forced_switches"), (0, 4)),
}


def in_version(metrics: Mapping[str, Value], manifest: Mapping[str, Any]) -> dict[str, Value]:
    """Leave out the metrics that the version which wrote the folder did not have."""
    parts = str(manifest.get("package_version")).split(".")[:2]
    version = tuple(int(part) for part in parts if part.isdecimal())
    return {name: each for name, each in metrics.items() if version >= _SINCE_VERSION.get(name, ())}


def missing_metrics(
    description: Mapping[str, Any],
    manifest: Mapping[str, Any],
    settings: RunSettings,
    models: Sequence[type[Model]],
) -> Iterator[str]:
    """Name those that the run lacks, of the ones that the other checks would not miss."""
    recorded = description.get("metrics", {}).values()
    names = [*_OF_EVERY_RUN, *(_OF_PLANS if settings.kind == "planned" else ())]
    names += [str(column) for each in recorded for column in each["columns"]]
    names += [name for model in models for name in model.measures]
    names += in_version(_SINCE_VERSION, manifest)
    for name in names:
        applies = settings.has_priorities or not name.startswith("priority_")
        if applies and name not in description["summary"]:
            yield name
    hashes = [each.get("sha256") for each in recorded if not each.get("added_later")]
    for metric in manifest.get("metrics", ()):
        if metric["sha256"] in hashes:
            hashes.remove(metric["sha256"])
        else:
            yield metric["name"]
