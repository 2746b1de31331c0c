"""Running a user's function as a distributed policy."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import fields, replace
from functools import cached_property
from typing import Any, NamedTuple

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


class _Memory(NamedTuple):
    """What the members keep between slots, by their numbers."""

    own: dict[int, dict[Any, Any]]
    outbox: dict[int, bytes]
    """The note that each told when it last decided, if it did."""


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
        self._numbers, self.memory = members["id"].copy(), _Memory(defaultdict(dict), {})

    def load_kernels(self, members: Records) -> None:
        """Use its kernels on nothing, or an actor's first slot would be timed with loading."""
        knowledge, low = SquadKnowledge(views_of_nobody(members), self.rules), self.rules.grid.low
        views = BatchedView(knowledge, self.memory.own, self.memory.outbox, self.rules)
        copy(views.devices)
        views.toward(views.neighbours.cell + views.random())
        step_toward(low, 0.0, low, replace(self.rules, airspace=None))

    def notes(self, member_rows: Ints) -> Ragged | None:
        """Send what each member told when it last decided."""
        if not (outbox := self.memory.outbox):
            return None
        return ragged_bytes([outbox.get(each, b"") for each in self._numbers[member_rows].tolist()])

    def decide(self, views: Views) -> tuple[Ints, Floats]:
        """Ask in the order of the members' numbers, so that an error is the same on every run."""
        knowledge, wanted = self._begin(views), np.empty((len(views.own), 3))
        if len(wanted):
            wanted[knowledge.order] = self._ask(knowledge)
        members = views.cloudlets.take(views.own)
        return toward(members, wanted, self.rules, self.rules.safe), np.zeros(len(members))

    def each_view(self, views: Views) -> Iterator[tuple[int, View]]:
        """Yield each member and its view, in the order of their numbers."""
        knowledge = self._begin(views)
        return zip(knowledge.order.tolist(), self._views(knowledge), strict=True)

    def _begin(self, views: Views) -> SquadKnowledge:
        """Forget the notes that have now been sent."""
        knowledge, outbox = SquadKnowledge(views, self.rules), self.memory.outbox
        for number in knowledge.members["id"].tolist() if outbox else ():
            outbox.pop(number, None)
        return knowledge

    def _ask(self, knowledge: SquadKnowledge) -> Any:
        points = []
        for view in self._views(knowledge):
            try:
                points.append(as_point(self._function(view)))
            except (Exception, SystemExit) as error:
                source = f"policy '{self._name}', cloudlet {view.id}, slot {view.slot}"
                raise RunError(f"{source}: {describe(error)}") from error
        return points

    def _views(self, knowledge: SquadKnowledge) -> Iterator[View]:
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
                memory=self.memory.own[number],
                _rules=self.rules,
                _outbox=self.memory.outbox,
                _knowledge=knowledge,
                _row=row,
            )
            yield view


class BatchedPolicy(PythonPolicy):
    """Calls the function once for all the members."""

    def _ask(self, knowledge: SquadKnowledge) -> Any:
        views = BatchedView(knowledge, self.memory.own, self.memory.outbox, self.rules)
        with errors_reported_as(f"policy '{self._name}', slot {views.slot}"):
            return as_points(self._function(views), knowledge.members["id"])
