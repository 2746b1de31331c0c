"""Notes on what a built-in policy or start assumes, where a scenario says otherwise."""

from collections.abc import Iterator

from flocklet.simulation.policies import Policy
from flocklet.simulation.world import World

_ASSUME_THE_DISC = ("marginal", "lookahead", "greedy", "dbscan", "omcp")
"""They count the devices that a cloudlet would serve from a cell."""
_ASSUME_NEAREST = ("lookahead", "dbscan", "omcp")
"""They play the association in advance."""
_LEARNED_START = (
    'With fleet.start = "auto", a learned policy starts from cog, as in training, and other '
    "distributed policies from spread. Set fleet.start to compare them from one start."
)


def assumptions(world: World, policy: Policy) -> Iterator[str]:
    """Yield a note for each."""
    case = world.case
    if any(model.acts_in("links") for model in world.models):
        planners = [policy.builtin] * (policy.family in _ASSUME_THE_DISC)
        for planner in planners + [case.keys.fleet.start] * ("/" in case.keys.fleet.start):
            yield (
                f"{planner} plans as if a cloudlet reached every device within its radius. It does "
                "not know which links are blocked."
            )
    if policy.family in _ASSUME_NEAREST and "swarm.association" in case.inputs:
        yield (
            f"{policy.builtin} plans as if devices associated by the rule nearest, and not by "
            f"'{case.rule_parameters.owner}'."
        )
    if policy.is_learned and case.start is None:
        yield _LEARNED_START
