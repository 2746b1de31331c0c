"""``swarm.association``: a built-in rule or a user's, with its parameters."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Annotated, Any

from pydantic import BeforeValidator

from flocklet.models.association.answer import checked, outcome_of
from flocklet.models.association.nearest import NO_PRIORITY, associate_within_radius
from flocklet.models.association.optimal import MOST_DEVICES, UNPROVEN
from flocklet.models.association.rules import RULES
from flocklet.models.candidates import Candidates
from flocklet.models.model import Model, Setup
from flocklet.runtime.arrays import Ints
from flocklet.runtime.errors import InputError, suggest
from flocklet.user_code.calling import errors_reported_as
from flocklet.user_code.keys import NamedKey, ParameterTable, names_a_function
from flocklet.user_code.parameters import parameters_of
from flocklet.world.crowd import Crowd
from flocklet.world.records import Records
from flocklet.world.rules import Rules
from flocklet.world.settings import Table, WorldSettings, setting
from flocklet.world.slot import Associated, Association, Snapshot
from flocklet.world.spatial_index import build_index

_WITHOUT_PAIRS = ("nearest", "sticky")


def _rule_or_function(value: Any) -> Any:
    if not (names_a_function(value) or (isinstance(value, str) and value in RULES)):
        advice = suggest(str(value), RULES)
        raise ValueError(f"should be a built-in rule or FILE.py:FUNCTION. {advice}")
    return value


class AssociationSettings(Table):
    """The key in ``[swarm]``."""

    table, function_keys = "swarm", ("association",)
    association: Annotated[NamedKey, BeforeValidator(_rule_or_function)] = setting(
        "nearest", 'a rule that `flocklet list` shows, such as "fair", or "FILE.py:FUNCTION"'
    )


class RuleParameters(ParameterTable):
    """The ``[association]`` table: keywords of the rule."""

    table = "association"


class Associator(Model):
    """Asks the rule once a slot."""

    tables = (AssociationSettings, RuleParameters)

    def __init__(self, setup: Setup) -> None:
        self._function = function = setup.functions.get("swarm.association")
        self._name = function.name if function else setup.keys.of(AssociationSettings).association
        own = (
            function.parameters
            if function
            else parameters_of(self._name, RULES[self._name].function, with_limits=True)
        )
        self.parameters = own.set_to(setup.keys.of(RuleParameters).given, "association")
        self._needs_pairs = bool(function) or self._name not in _WITHOUT_PAIRS
        self.plays_side_by_side = not self._needs_pairs

    def lay_out(self, rules: Rules, crowd: Crowd) -> Rules:
        """Refuse a crowd too large for the solver. Note that priorities are up to a user's rule."""
        is_optimal = self._function is None and self._name == "optimal"
        if is_optimal and (most := max(len(frame.ids) for frame in crowd)) > MOST_DEVICES:
            raise InputError(
                f"swarm.association = 'optimal' takes at most {MOST_DEVICES:,} devices in a slot, "
                f"and this crowd has {most:,}. Use a smaller crowd, or another rule."
            )
        if self._function and rules.priorities:
            self.notes = (
                f"Priority devices choose first only if '{self._name}' sees to it. It is given "
                "links.devices.priority.",
            )
        return rules

    def start(self, rules: Rules, fleet: Records, earlier: Sequence[Model]) -> None:
        """Load the rule afresh."""
        rule = self._function.load() if self._function else RULES[self._name].function
        self._rule, self._memory = partial(rule, **self.parameters.changed), dict[Any, Any]()
        self._keeps = keeps_cloudlets(rules.keys)

    def associate(self, candidates: Candidates) -> Associated:
        """List the pairs only if the rule or a model of links needs them."""
        now, priority = candidates.now, candidates.priority
        if candidates.kept is None and not self._needs_pairs:
            found = associate_within_radius(
                now.devices,
                now.device_index,
                candidates.cloudlets,
                candidates.cloudlet_index,
                self._keeps,
                NO_PRIORITY if priority is None else priority,
            )
            return Associated(*found)
        if self._function is None:
            links = candidates.as_links("association", self._memory, copied=False)
            return outcome_of(self._rule(links), candidates)
        links = candidates.as_links("association", self._memory)
        with errors_reported_as(f"swarm.association '{self._name}', slot {now.slot}"):
            return checked(self._rule(links), candidates)

    def notes_on_run(self) -> Iterator[str]:
        """Say if the solver of ``optimal`` stopped early."""
        if self._function is None and (slots := self._memory.get(UNPROVEN)):
            yield (
                f"In {slots:,} slots, optimal kept the best association that it had found, without "
                "a proof that none is better. Raise association.nodes to search longer."
            )


def keeps_cloudlets(keys: WorldSettings) -> bool:
    """Tell whether a planner should expect devices to keep last slot's cloudlet."""
    rule = RULES.get(keys.of(AssociationSettings).association)
    return rule is not None and rule.keeps_cloudlets


def expected_association(now: Snapshot, fleet: Records, rules: Rules) -> tuple[Association, Ints]:
    """Return what a planner expects of `fleet`: nearest or sticky, on all pairs within a radius."""
    keeps = keeps_cloudlets(rules.keys)
    return associate_within_radius(
        now.devices, now.device_index, fleet, build_index(fleet), keeps, NO_PRIORITY
    )[:2]
