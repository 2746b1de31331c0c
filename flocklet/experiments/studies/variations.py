"""The ``[study.vary]`` table: the values of each key, and their combinations."""

import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from flocklet.files import limits
from flocklet.runtime.errors import InputError, suggest
from flocklet.user_code.naming import own_name
from flocklet.world.given_frame import GivenFrame, is_frame


@dataclass(frozen=True)
class Variations:
    """Groups of keys. The keys of a group step together, and the groups are crossed."""

    values: Mapping[str, Sequence[Any]]
    groups: Sequence[Sequence[str]]

    @property
    def count(self) -> int:
        """How many combinations there are. With nothing varied there is one."""
        return math.prod(len(self.values[group[0]]) for group in self.groups)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """Yield each combination as dotted keys. The last group changes fastest."""
        for steps in product(*(range(len(self.values[group[0]])) for group in self.groups)):
            step = {key: at for group, at in zip(self.groups, steps, strict=True) for key in group}
            yield {key: values[step[key]] for key, values in self.values.items()}


def label(value: Any) -> Any:
    """Return a varied value as the summary shows it: a list becomes text, a function its name."""
    if callable(value):
        return own_name(value)
    if is_frame(value):
        return str(GivenFrame(value))
    return json.dumps(value, ensure_ascii=False, default=str) if isinstance(value, list) else value


def read_variations(vary: Mapping[str, Any], together: Sequence[str], origin: str) -> Variations:
    """Check the shape of the table. The values themselves are checked with their scenarios."""
    values: dict[str, list[Any]] = {}
    for key, given in _dotted(vary):
        if key in values:
            raise InputError(f"{origin}: study.vary has the key '{key}' twice. Keep one.")
        values[key] = _listed(key, given, f"{origin}: study.vary")
    for key in together:
        if key not in values:
            advice = suggest(key, values) if values else "Add it there."
            raise InputError(f"{origin}: study.together: '{key}' is not in study.vary. {advice}")
    linked = [key for key in values if key in together]
    if len({len(values[key]) for key in linked}) > 1:
        lengths = ", ".join(f"{key} has {len(values[key])}" for key in linked)
        raise InputError(f"{origin}: study.together needs as many values of each key: {lengths}.")
    groups = [linked if key in linked else [key] for key in values if key not in linked[1:]]
    for group in groups:
        _refuse_repeats(group, values, origin)
    return Variations(values, groups)


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted key without quotes as nested tables. Yield it as it was written."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _listed(key: str, given: Any, where: str) -> list[Any]:
    if key.count(".") != 1:
        raise InputError(
            f"{where}: '{key}' is not a table and a key, as \"fleet.count\" is. Scenarios, "
            "policies and seeds belong in [study], above this table."
        )
    values = _plain(given[: limits.STUDY_RUNS + 1] if isinstance(given, range) else given)
    if not isinstance(values, list) or not values:
        raise InputError(
            f"{where}: {key} = {given!r:.80} should be a list of one or more values, as in [8, 16]."
        )
    return values


def _plain(value: Any) -> Any:
    """Turn what a dictionary may hold into what a TOML file would."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _refuse_repeats(group: Sequence[str], values: Mapping[str, list[Any]], origin: str) -> None:
    seen = set()
    for step in zip(*(values[key] for key in group), strict=True):
        identity = tuple(
            value if isinstance(value, int | float) else repr(label(value)) for value in step
        )
        if identity in seen:
            shown = ", ".join(f"{k} = {v!r:.80}" for k, v in zip(group, step, strict=True))
            raise InputError(f"{origin}: study.vary has {shown} twice. Remove one.")
        seen.add(identity)
