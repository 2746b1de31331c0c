"""A set of runs: cases × policies × seeds."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from flocklet.experiments.run_spec import RunSpec
from flocklet.files import limits
from flocklet.results.layout import FORMAT_VERSION
from flocklet.runtime.errors import InputError
from flocklet.runtime.version import VERSION
from flocklet.simulation.case import Case
from flocklet.simulation.policies import Policy, PolicyLike, find_policy

_LAST_SEED = 2**32 - 1


@dataclass(frozen=True)
class Experiment:
    """All that one results folder holds."""

    name: str
    command: str
    """``run`` or ``sweep``."""
    cases: Sequence[Case]
    policies: Sequence[Policy]
    seeds: range
    metrics_only: bool = False
    engine: str = "local"

    def __len__(self) -> int:
        return len(self.cases) * len(self.policies) * len(self.seeds)

    def __iter__(self) -> Iterator[RunSpec]:
        """Yield the runs in the summary's order, in which those of one world follow one another."""
        for case in self.cases:
            for seed in self.seeds:
                for policy in self.policies:
                    yield RunSpec(case, policy, seed, self.metrics_only)

    def run_names(self) -> Iterator[str]:
        """Yield the runs' names, in the same order."""
        return (run.name for run in self)

    def manifest(self) -> dict[str, Any]:
        """Describe the experiment fully enough to repeat it."""
        return {
            "format_version": FORMAT_VERSION,
            "package_version": VERSION,
            "name": self.name,
            "command": self.command,
            "engine": self.engine,
            "metrics_only": self.metrics_only,
            "seeds": {"first": self.seeds.start, "count": len(self.seeds)},
            "policies": [
                {"name": policy.name, "kind": str(policy.kind), "sha256": policy.digest or None}
                for policy in self.policies
            ],
            "cases": [
                {
                    "scenario": case.name,
                    "varied": dict(case.varied),
                    "settings": case.settings,
                    "sha256": dict(case.inputs),
                    "digest": case.digest,
                }
                for case in self.cases
            ],
        }


def seed_range(first: int, count: int) -> range:
    """Return the seeds, or raise `InputError`."""
    if not isinstance(count, Integral) or not 1 <= count <= limits.STUDY_RUNS:
        raise InputError(f"--seeds {count}: give a whole number from 1 to {limits.STUDY_RUNS:,}.")
    if not isinstance(first, Integral) or not 0 <= first <= _LAST_SEED - int(count) + 1:
        raise InputError(f"--seed {first}: seeds are whole numbers from 0 to {_LAST_SEED:,}.")
    return range(int(first), int(first) + int(count))


def find_policies(policies: PolicyLike | Sequence[PolicyLike]) -> list[Policy]:
    """Resolve one policy or several."""
    return distinct([find_policy(policy) for policy in _listed(policies)])


def distinct(policies: list[Policy]) -> list[Policy]:
    """Return the policies, or raise `InputError` if there is none or two have one name."""
    names = [policy.name for policy in policies]
    if not names:
        raise InputError("No policy is named. Give at least one, such as dmcp.")
    if repeated := [each for each in policies if names.count(each.name) > 1]:
        name, is_function = repeated[0].name, repeated[0].digest and ":" not in repeated[0].name
        how = " by setting its __name__" if is_function else ""
        raise InputError(f"The policy '{name}' is named twice. Remove or rename one{how}.")
    return policies


def _listed(policies: Any) -> list[Any]:
    """Split text at its commas, unless they are part of a policy file's path."""
    if not isinstance(policies, str):
        is_list = isinstance(policies, Iterable) and not callable(policies)
        return list(policies) if is_list else [policies]
    file, _, function = policies.rpartition(":")
    if function.isidentifier() and os.path.isfile(file):  # noqa: PTH113 (may be too long)
        return [policies]
    return [name.strip() for name in policies.split(",") if name.strip()]
