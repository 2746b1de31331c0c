"""The invariants of the models that a run had on, and the rules that those models waive."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from flocklet.analysis.recheck.findings import DamagedError, Log
from flocklet.analysis.recheck.settings import RUN_FILE
from flocklet.analysis.recheck.slot_reader import CLOUDLETS, DEVICES, Columns
from flocklet.models.invariants import StoredSlot
from flocklet.models.model import Model
from flocklet.models.registry import MODELS
from flocklet.world.settings import Part


class RecordedKeys:
    """The settings in a run.json."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._settings, self._known = settings, dict[type, Any]()

    def of(self, part: type[Part]) -> Part:
        """Return a model's keys. Those that an older run lacks have their defaults."""
        if part not in self._known:
            table = self._settings.get(part.table, {})
            values = {key: table[key] for key in part.model_fields if key in table}
            self._known[part] = part.model_validate(values)
        found: Part = self._known[part]
        return found


class ModelCheck:
    """Runs each model's invariants on one slot after another."""

    def __init__(self, log: Log, description: Mapping[str, Any]) -> None:
        self._log, self._description = log, description
        self._keys = RecordedKeys(description["settings"])
        with _as_damage():
            self.models = [model for model in MODELS if model.is_on(self._keys)]
        self._memories: list[dict[str, Any]] = [{} for _ in self.models]
        self.blocks_links = any(model.links is not Model.links for model in self.models)
        for model in self.models:
            for rule in model.waives:
                log.waive(rule, f"the rule '{rule}', which the model {model.__name__} changes")

    def check(self, slot: int, devices: Columns, cloudlets: Columns, before: Columns) -> None:
        """Check one slot."""
        places = {
            "devices": (DEVICES, devices["device"]),
            "cloudlets": (CLOUDLETS, cloudlets["cloudlet"]),
        }
        for model, memory in zip(self.models, self._memories, strict=True):
            stored = StoredSlot(
                slot, devices, cloudlets, before, self._keys, self._description, memory
            )
            with _as_damage():
                for rule, table, rows, what in model.invariants(stored):
                    if table in places:
                        self._log.forbid(places[table][0], slot, rule, rows, places[table][1], what)
                    elif rows.any():
                        self._log.add(RUN_FILE, None, rule, what)


@contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = " ".join(str(error).split())
        raise DamagedError(RUN_FILE, f"a setting is missing or wrong ({cause:.200})") from error
