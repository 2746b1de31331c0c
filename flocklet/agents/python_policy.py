"""Running a user's function as a distributed policy."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from flocklet.agents.knowledge import SquadKnowledge
from flocklet.agents.policy import DistributedPolicy
from flocklet.agents.views import Views, views_of_nobody
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.errors import RunError
from flocklet.user_code.batched import BatchedView
from flocklet.user_code.calling import as_point, as_points, describe, errors_reported_as
from flocklet.user_code.cloudlet import Cloudlet
from flocklet.user_code.devices import Devices
from flocklet.user_code.view import View
from flocklet.world.moves import step_toward, toward
from flocklet.world.ragged import Ragged, ragged_bytes
from flocklet.world.records import Records
from flocklet.world.rules import Rules


@dataclass
class _MemberState:
    """What one cloudlet keeps between slots."""

    memory: dict[Any, Any] = field(default_factory=dict)
    outbox: list[bytes] = field(default_factory=list)


class LazyView(View):
    """A `View` that lists its devices and neighbours only if they are read."""

    _knowledge: SquadKnowledge
    _row: int

    @cached_property
    def devices(self) -> Devices:
        """The devices that it senses, and those that its neighbours reported."""
        return self._knowledge.devices_of(self._row)

    @cached_property
    def neighbours(self) -> tuple[Cloudlet, ...]:
        """The cloudlets whose reports reached it, in the order of their numbers."""
        return self._knowledge.neighbours_of(self._row)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy holds its own knowledge, and not the whole squad's."""
        return View, tuple(getattr(self, each.name) for each in fields(View))


class PythonPolicy(DistributedPolicy):
    """Calls the function once for each member, and holds its answer to the rules."""

    def __init__(
        self, name: str, function: Callable[[Any], object], rules: Rules, members: Records
    ) -> None:
        super().__init__(rules, members)
        self._name, self._function = name, function
        self.memory: list[_MemberState] = [_MemberState() for _ in members]

    def load_kernels(self, members: Records) -> None:
        """Load those of its own, or an actor's first slot would be timed with them."""
        knowledge = SquadKnowledge(views_of_nobody(members), self.rules)
        (
            knowledge.devices(),
            knowledge.neighbours(),
            BatchedView(knowledge, [], [], self.rules).random(),
        )
        toward(knowledge.members, np.empty((0, 3)), self.rules, self.rules.safe)
        step_toward(
            self.rules.grid.low, 0.0, self.rules.grid.low, replace(self.rules, airspace=None)
        )

    def notes(self, member_rows: Ints) -> Ragged | None:
        """Send what each member told when it last decided."""
        outboxes = [self.memory[row].outbox for row in member_rows.tolist()]
        return ragged_bytes(list(map(b"".join, outboxes))) if any(outboxes) else None

    def decide(self, views: Views) -> tuple[Ints, Floats]:
        """Ask in the order of the members' numbers, so that an error is the same on every run."""
        knowledge, wanted = SquadKnowledge(views, self.rules), np.empty((len(views.own), 3))
        if len(wanted):
            wanted[knowledge.order] = self._ask(knowledge, self._states(views, knowledge))
        members = views.cloudlets.take(views.own)
        return toward(members, wanted, self.rules, self.rules.safe), np.zeros(len(members))

    def each_view(self, views: Views) -> Iterator[tuple[int, View]]:
        """Yield each member and its view, in the order of their numbers."""
        knowledge = SquadKnowledge(views, self.rules)
        each = self._views(knowledge, self._states(views, knowledge))
        return zip(knowledge.order.tolist(), each, strict=True)

    def _ask(self, knowledge: SquadKnowledge, states: list[_MemberState]) -> Any:
        points = []
        for view in self._views(knowledge, states):
            try:
                points.append(as_point(self._function(view)))
            except (Exception, SystemExit) as error:
                source = f"policy '{self._name}', cloudlet {view.id}, slot {view.slot}"
                raise RunError(f"{source}: {describe(error)}") from error
        return points

    def _states(self, views: Views, knowledge: SquadKnowledge) -> list[_MemberState]:
        """Return the members' states by row, without the notes that have now been sent."""
        states = [self.memory[row] for row in views.member_rows[knowledge.order].tolist()]
        for state in states:
            state.outbox.clear()
        return states

    def _views(self, knowledge: SquadKnowledge, states: list[_MemberState]) -> Iterator[View]:
        for row, record in enumerate(knowledge.members.tolist()):
            number, x, y, z, capacity, _, radius, max_step, _ = record
            view = object.__new__(LazyView)  # Its __init__ would ask for the two lists.
            vars(view).update(
                slot=knowledge.slot,
                id=number,
                cell=(x, y, z),
                capacity=capacity,
                radius=radius,
                max_step=max_step,
                memory=states[row].memory,
                _rules=self.rules,
                _outbox=states[row].outbox,
                _knowledge=knowledge,
                _row=row,
            )
            yield view


class BatchedPolicy(PythonPolicy):
    """Calls the function once for all the members."""

    def _ask(self, knowledge: SquadKnowledge, states: list[_MemberState]) -> Any:
        memory, outboxes = [each.memory for each in states], [each.outbox for each in states]
        views = BatchedView(knowledge, memory, outboxes, self.rules)
        with errors_reported_as(f"policy '{self._name}', slot {views.slot}"):
            return as_points(self._function(views), knowledge.members["id"])
