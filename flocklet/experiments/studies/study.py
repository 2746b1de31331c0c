"""The study file: its ``[study]`` table, and the scenario keys beside it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, field_validator

from flocklet.experiments.studies.variations import Variations, read_variations
from flocklet.files import limits
from flocklet.files.toml import read_toml
from flocklet.runtime.errors import InputError, suggest
from flocklet.runtime.settings import Settings, validate
from flocklet.scenarios.keys import flatten, with_changes
from flocklet.scenarios.scenario import anchored
from flocklet.simulation.policies import DEFAULT_POLICIES

StudySource = Mapping[str, Any] | str | os.PathLike[str]

BUILTIN_STUDIES = {
    "benchmark": "the policies ranked on steady and moving crowds",
    "dissertation": "the comparisons of Bhatta's dissertation, at radii of 1 to 3 cells",
    "fairness": "policies × rules of association × ample and scarce capacity, in six crowds",
    "radius": "coverage against the radius, from 1 to 12 cells",
    "density": "decision time as devices and cloudlets grow together",
    "latency": "task latency against the size of the fleet, in three crowds",
}
"""Each is a file in the folder ``builtin``."""
_BESIDE_EXTENDS = ("extends", "policies", "metrics", "seeds", "first_seed")


class StudyTable(Settings):
    """The ``[study]`` table."""

    extends: Any = None
    """Another study, to which this one adds policies or metrics, or gives other seeds."""
    scenarios: tuple[Any, ...] | None = None
    policies: tuple[Any, ...] = DEFAULT_POLICIES
    metrics: tuple[Any, ...] = ()
    seeds: Annotated[int, Field(strict=True, ge=1)] = 1
    first_seed: Annotated[int, Field(strict=True, ge=0, le=2**32 - 1 - limits.STUDY_RUNS)] = 0
    vary: dict[str, Any] = Field(default_factory=dict)
    together: tuple[str, ...] = ()
    """Varied keys that take their first values together, then their second, and so on."""

    @field_validator("scenarios", "policies", "metrics", "together", mode="before")
    @classmethod
    def _check_list(cls, value: Any) -> Any:
        if not isinstance(value, list | tuple) or not value:
            raise ValueError('should be a list of one or more names, as in ["a", "b"]')
        return value


@dataclass(frozen=True)
class Study:
    """A study that is well formed and within the limits. No other file has been read yet."""

    name: str
    origin: str
    """What messages call it."""
    folder: Path
    """Where its relative paths start."""
    table: StudyTable
    fixed: Mapping[str, Any]
    """The dotted keys outside ``[study]``."""
    variations: Variations
    policies: tuple[tuple[Any, Path], ...]
    metrics: tuple[tuple[Any, Path], ...]
    """Each policy and metric comes with the folder that its file is relative to."""

    @property
    def seeds(self) -> range:
        """The seeds of every case and policy."""
        return range(self.table.first_seed, self.table.first_seed + self.table.seeds)

    def with_full_paths(self, keys: Mapping[str, Any]) -> dict[str, Any]:
        """Return dotted keys with their paths taken from the study's folder."""
        return flatten(anchored(with_changes({}, keys), self.folder))


def read_study(
    source: StudySource, folder: Path = Path(), extended_by: tuple[Path, ...] = ()
) -> Study:
    """Read a built-in study, a file, or a dictionary of a file's tables. Raises `InputError`."""
    if isinstance(source, Mapping):
        name, origin, tables = "study", "the study", dict(source)
    elif isinstance(source, str | os.PathLike):
        path = _find_file(source, folder)
        if path.resolve() in extended_by:
            raise InputError(f"{path}: study.extends leads back to this file. Remove it.")
        name, origin, folder, tables = path.stem, str(source), path.parent, read_toml(path)
        extended_by = (*extended_by, path.resolve())
    else:
        raise InputError(f"A {type(source).__name__} is not a study. Give a path or a dictionary.")
    if not isinstance(tables.get("study"), Mapping):
        raise InputError(
            f"{origin}: it has no [study] table. Add one, or run a scenario with `flocklet run`."
        )
    table = validate(StudyTable, dict(tables.pop("study")), origin, "study.")
    if misplaced := [key for key in tables if key in StudyTable.model_fields]:
        raise InputError(
            f"{origin}: unknown key '{misplaced[0]}'. Did you mean 'study.{misplaced[0]}'?"
        )
    policies = tuple((policy, folder) for policy in table.policies)
    metrics = tuple((metric, folder) for metric in table.metrics)
    if table.extends is not None:
        if others := [*tables, *table.model_fields_set.difference(_BESIDE_EXTENDS)]:
            raise InputError(
                f"{origin}: beside study.extends, only policies, metrics, seeds and first_seed "
                f"can be given. Remove '{others[0]}'."
            )
        base = _extend(table, policies, folder, extended_by)
        return replace(base, metrics=base.metrics + metrics)
    variations = read_variations(table.vary, table.together, origin)
    _check_size(table, variations.count, origin)
    return Study(name, origin, folder, table, flatten(tables), variations, policies, metrics)


def _find_file(source: str | os.PathLike[str], folder: Path) -> Path:
    if source in BUILTIN_STUDIES:
        return Path(__file__).with_name("builtin") / f"{source}.toml"
    path = folder / Path(source).expanduser()
    if str(source) == path.stem and not os.path.exists(path):  # noqa: PTH110
        advice = suggest(str(source), BUILTIN_STUDIES)
        raise InputError(f"{source}: there is no such file or built-in study. {advice}")
    return path


def _extend(
    table: StudyTable,
    policies: tuple[tuple[Any, Path], ...],
    folder: Path,
    extended_by: tuple[Path, ...],
) -> Study:
    """Return the study that `table` extends, under its own name, so its folder can be reused."""
    source, given = table.extends, table.model_fields_set
    base = read_study(source, folder, extended_by)
    policies = base.policies + (policies if "policies" in given else ())
    changes = {key: getattr(table, key) for key in given & {"seeds", "first_seed"}}
    changed = base.table.model_copy(update={**changes, "policies": policies})
    _check_size(changed, base.variations.count, base.origin)
    return replace(base, table=changed, policies=policies)


def _check_size(table: StudyTable, combinations: int, origin: str) -> None:
    cases = len(table.scenarios or "1") * combinations
    sizes = {
        "runs": (cases * len(table.policies) * table.seeds, limits.STUDY_RUNS),
        "combinations of scenarios and varied values": (cases, limits.STUDY_CASES),
    }
    for what, (size, limit) in sizes.items():
        if size > limit:
            amount = f"{size:,}" if size < 10**18 else "countless"
            raise InputError(
                f"{origin}: the study has {amount} {what}, which is over the limit of {limit:,}. "
                "Use fewer seeds or values, or split it."
            )
