"""Loading a policy's kernels with a tiny slot, so that the first real slot is timed fairly."""

from contextlib import suppress
from functools import cache

import numpy as np

from flocklet.agents.mailbox import Mailbox
from flocklet.agents.messages import Intents
from flocklet.agents.squad import Squad
from flocklet.agents.views import views_of_nobody
from flocklet.coordinator.policy import coordinate
from flocklet.runtime.kernel_cache import cache_folder
from flocklet.scenarios.keys import ScenarioSettings
from flocklet.simulation.policies import Kind, find_policy
from flocklet.world.grid import Grid
from flocklet.world.records import CLOUDLET, DEVICE
from flocklet.world.rules import Rules
from flocklet.world.slot import Snapshot
from flocklet.world.spatial_index import build_index

_GRID = Grid((0.0, 0.0, 0.0), 1.0, (0, 0, 0), (3, 0, 0))
_FLEET = np.array([(number, number, 0, 0, 9, True, 1, 1, 1) for number in (0, 1)], CLOUDLET)
_DEVICES = np.array([(number, number, 0, 0, 1, 0) for number in range(4)], DEVICE)


@cache
def warm_up(name: str, lossy: bool = False, in_squads: bool = False) -> None:
    """Let a built-in policy decide one slot for two cloudlets, once in each process."""
    policy, rules = find_policy(name), _rules(lossy)
    previous = _DEVICES, np.zeros(len(_DEVICES), np.int32)
    now = Snapshot(1, _FLEET, build_index(_FLEET), _DEVICES, build_index(_DEVICES), *previous)
    if policy.kind is Kind.CENTRAL:
        coordinate(policy.make(rules), now)
    elif policy.kind is Kind.DISTRIBUTED:
        # The first squad gets its own messages back, as if the second had sent them.
        echo: Mailbox = Mailbox(0, np.arange(2), lambda _, at, __, sent: echo.deliver(at, 1, sent))
        members, mailbox = (_FLEET[:1], echo) if in_squads else (_FLEET, None)
        Squad(policy.make, rules, members, mailbox).advance(1, now.cloudlet_index, now.device_index)
    with suppress(OSError):
        if folder := cache_folder():
            (folder / f"{name}.compiled").touch()


def compile_own_kernels(name: str) -> None:
    """Compile a policy's own kernels, without those of the protocol around it."""
    policy = find_policy(name)
    if policy.kind is not Kind.DISTRIBUTED:
        return warm_up(name)
    views, deciding = views_of_nobody(_FLEET, 1), policy.make(_rules(), _FLEET)
    deciding.withdraw(views, Intents(*deciding.decide(views)), views.heard)
    return None


def _rules(lossy: bool = False) -> Rules:
    return Rules(ScenarioSettings.model_validate({"radio": {"loss": lossy / 1e9}}), _GRID)
