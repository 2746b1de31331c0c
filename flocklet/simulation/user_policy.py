"""Making a squad's or the coordinator's policy from a user's function."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from flocklet.agents.policy import DistributedPolicy, LearnedPolicy
from flocklet.agents.python_policy import BatchedPolicy, PythonPolicy
from flocklet.coordinator import python_policy as central
from flocklet.user_code.batched import BatchedFunction
from flocklet.world.records import Records
from flocklet.world.rules import Rules

Load = Callable[[], Any]
Values = Mapping[str, Any] | None


def make_distributed(
    name: str, load: Load, rules: Rules, members: Records, values: Values = None
) -> DistributedPolicy:
    """Make a squad's policy, with `values` for its parameters."""
    if isinstance(function := load(), LearnedPolicy):
        return function.for_squad(name, rules, members)
    kind = BatchedPolicy if isinstance(function, BatchedFunction) else PythonPolicy
    policy = kind(name, partial(function, **values or {}), rules, members)
    policy.load_kernels(members)
    return policy


def make_central(
    name: str, load: Load, rules: Rules, values: Values = None
) -> central.PythonPolicy:
    """Make the coordinator's policy."""
    return central.PythonPolicy(name, partial(load(), **values or {}), rules)
