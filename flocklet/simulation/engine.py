"""What the simulation needs from an engine."""

from contextlib import AbstractContextManager
from typing import Protocol

from flocklet.simulation.policies import Policy
from flocklet.world.records import Records
from flocklet.world.rules import Rules
from flocklet.world.slot import Controller


class Engine(Protocol):
    """Runs policies somewhere. It can serve many runs, one after another."""

    @property
    def threads(self) -> int:
        """The threads that the calling process may keep busy."""

    def swarm(
        self, policy: Policy, rules: Rules, fleet: Records
    ) -> AbstractContextManager[Controller]:
        """Run a distributed policy on the deployed fleet."""

    def coordinator(self, policy: Policy, rules: Rules) -> AbstractContextManager[Controller]:
        """Run a central policy."""
