"""A set of runs: cases × policies × seeds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any

from flocklet.experiments.run_spec import RunSpec
from flocklet.files import limits
from flocklet.results.layout import FORMAT_VERSION
from flocklet.runtime.errors import InputError
from flocklet.runtime.version import VERSION
from flocklet.simulation.case import Case
from flocklet.simulation.policies import Policy, PolicyLike, find_policy
from flocklet.user_code.functions import UserFunction, listed
from flocklet.user_code.parameters import check_all_used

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
    metrics: Sequence[UserFunction] = ()

    def __len__(self) -> int:
        return sum(map(len, self._own_runs)) * len(self.seeds)

    def __iter__(self) -> Iterator[RunSpec]:
        """Yield the runs in the summary's order, in which those of one world follow one another."""
        for runs in self._own_runs:
            for seed in self.seeds:
                for run in runs:
                    yield replace(run, seed=seed)

    def check_parameters(self) -> None:
        """Raise `InputError` for a parameter that is wrong, or that no policy or rule has."""
        policies = [run.policy.parameters for runs in self._runs for run in runs]
        rules = [case.rule_parameters for case in self.cases]
        for title, takers in {"policy": policies, "association": rules}.items():
            given = (name for case in self.cases for name in getattr(case.keys, title).given)
            check_all_used(title, dict.fromkeys(given), takers)

    def run_names(self) -> Iterator[str]:
        """Yield the runs' names, in the same order."""
        return (run.name for run in self)

    def manifest(self) -> dict[str, Any]:
        """Describe the experiment fully enough to repeat it."""
        metrics = [{"name": metric.name, "sha256": metric.sha256} for metric in self.metrics]
        return {
            "format_version": FORMAT_VERSION,
            "package_version": VERSION,
            "name": self.name,
            "command": self.command,
            "engine": self.engine,
            "metrics_only": self.metrics_only,
            "seeds": {"first": self.seeds.start, "count": len(self.seeds)},
            "policies": [
                {"name": policy.name, "kind": str(policy.kind), "sha256": policy.sha256}
                for policy in self.policies
            ],
            **({"metrics": metrics} if metrics else {}),
            "cases": [_described(runs) for runs in self._runs],
        }

    @cached_property
    def _runs(self) -> list[list[RunSpec]]:
        """For each case, a run of each policy with the first seed."""
        rest = self.seeds.start, self.metrics_only, self.metrics
        return [
            [
                RunSpec(case, each.with_parameters(case.keys.policy.given), *rest)
                for each in self.policies
            ]
            for case in self.cases
        ]

    @cached_property
    def _own_runs(self) -> list[list[RunSpec]]:
        """The same, without those that an earlier case has, as they lack a varied parameter."""
        first: dict[str, RunSpec] = {}
        return [
            [run for run in runs if first.setdefault(run.name, run) is run] for runs in self._runs
        ]


def _described(runs: Sequence[RunSpec]) -> dict[str, Any]:
    """Return a case's entry in the manifest, given a run of each policy in it."""
    case, given = runs[0].case, runs[0].case.keys.policy.given
    settings, hashed = case.settings, case.hashed_settings
    by_policy: dict[str, dict[str, Any]] = {
        "parameters": {run.policy.name: run.policy.parameters.changed for run in runs},
        "unused": {
            run.policy.name: [key for key, value in run.varied.items() if value != case.varied[key]]
            for run in runs
        },
    }
    optional = {
        **{title: {k: v for k, v in each.items() if v} for title, each in by_policy.items()},
        "defaults": [
            f"{t}.{k}" for t, keys in settings.items() for k in keys if k not in hashed.get(t, ())
        ],
    }
    return {
        "scenario": case.name,
        "varied": dict(case.varied),
        "settings": settings | ({"policy": given} if given else {}),
        "sha256": dict(case.inputs),
        "digest": case.digest,
        **{title: value for title, value in optional.items() if value},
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
    return distinct([find_policy(policy) for policy in listed(policies)])


def distinct(policies: list[Policy]) -> list[Policy]:
    """Return the policies, or raise `InputError` if there is none or two have one name."""
    names = [policy.name for policy in policies]
    if not names:
        raise InputError("No policy is named. Give at least one, such as dmcp.")
    if repeated := [each for each in policies if names.count(each.name) > 1]:
        name, is_function = (
            repeated[0].name,
            repeated[0].written_by_user and ":" not in repeated[0].name,
        )
        how = " by setting its __name__" if is_function else ""
        raise InputError(f"The policy '{name}' is named twice. Remove or rename one{how}.")
    return policies
