"""The list of models. In each phase of a slot they act in this order."""

from pkgutil import resolve_name

from flocklet.models.model import Model

_LISTED = (
    "faults:Failures",
    "energy:Batteries",
    "zones.model:Zones",
    "priority:Priority",
    "links:UserLinks",
    "association.model:Associator",
    "latency.model:Latency",
    "depots.model:Depots",
)

MODELS: tuple[type[Model], ...] = tuple(resolve_name(f"{__package__}.{each}") for each in _LISTED)
