"""One policy in one world: deploy the fleet, step through the slots, and time them."""

from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from flocklet.coordinator.plan import FollowPlan, Future, Plan
from flocklet.models.faults import FaultSettings, coordinator_is_down, working
from flocklet.runtime.compiled import clock
from flocklet.simulation.assumptions import assumptions
from flocklet.simulation.deployment.basic import Deployment, centre_of_gravity, spread
from flocklet.simulation.detours import CentralDetours, DistributedDetours
from flocklet.simulation.engine import Engine
from flocklet.simulation.measurements import Measurements, measured_by
from flocklet.simulation.policies import Kind, Policy
from flocklet.simulation.stepper import Stepper
from flocklet.simulation.world import World
from flocklet.world.free_cells import make_distinct
from flocklet.world.records import Records, cells_of, placed
from flocklet.world.slot import Controller, Moves, Slot

_LEAST_FLEET_TO_PREFETCH = 500


def run_policy(
    world: World, policy: Policy, engine: Engine, on_slot: Callable[[Slot], None] = lambda _: None
) -> Measurements:
    """Run the policy to the world's last slot, and show each slot to `on_slot`."""
    policy = policy.with_parameters(world.case.keys.policy.given)
    deployment, deployment_ms = deploy(world, policy)
    plan, planning_ms = Plan(deployment.cells[None], {}), 0.0
    if policy.kind is Kind.PLANNED:
        began = clock()
        plan = policy.make(_future(world, deployment))
        policy = replace(policy, make=partial(FollowPlan, plan.cells))
        planning_ms = (clock() - began) * 1e3
    start = plan.cells[0]
    if world.rules.airspace:  # A plan may have chosen its own start.
        start = make_distinct(start, world.rules.grid, world.rules.airspace)

    prefetch = engine.threads > 1 and len(world.fleet) >= _LEAST_FLEET_TO_PREFETCH
    central, faults = policy.kind is not Kind.DISTRIBUTED, world.rules.keys.of(FaultSettings)
    with _controller(world, placed(world.fleet, start), policy, engine) as controller:
        began = clock()
        with closing(Stepper(world, start, prefetch)) as stepper:
            on_slot(stepper.slot)
            decisions = [deployment_ms + planning_ms]
            slots = [decisions[0] + (clock() - began) * 1e3]
            while not stepper.done:
                began = clock()
                now = stepper.snapshot()
                asked = clock()
                if controller is None or (central and coordinator_is_down(faults, now.slot)):
                    moves = Moves(cells_of(now.cloudlets))
                else:
                    moves = controller.advance(now)
                decisions.append((clock() - asked) * 1e3)
                on_slot(stepper.step(moves))
                slots.append((clock() - began) * 1e3)

    summary, table = measured_by(stepper)
    later = max(len(slots) - 1, 1)
    decision_ms = (planning_ms + sum(decisions[1:])) / later
    deciders = 1 if central else max(sum(table["active"][1:]) / later, 1)
    metrics = {
        **summary,
        **plan.figures,
        "decision_ms": decision_ms,
        "slot_ms": (planning_ms + sum(slots[1:])) / later,
        "deployment_ms": deployment_ms,
        "cloudlet_decision_ms": decision_ms / deciders,
    }
    timings = {"slot": table["slot"], "decision_ms": decisions, "slot_ms": slots}
    notes = world.notes + deployment.notes + plan.notes + tuple(assumptions(world, policy))
    return Measurements(metrics, table, timings, notes + stepper.notes())


def deploy(world: World, policy: Policy) -> tuple[Deployment, float]:
    """Return the world's start, or else the policy's usual one, and the milliseconds it took."""
    spreads = policy.kind is Kind.DISTRIBUTED and not policy.is_learned
    start = world.case.start or (spread if spreads else centre_of_gravity)
    _, devices = next(world.devices())
    began = clock()
    deployment = start(devices, world.fleet, rules := world.rules)
    if rules.airspace and (inside := np.count_nonzero(~rules.airspace.allows(deployment.cells))):
        note = f"Cloudlets moved from a no-fly zone to the closest free cell: {inside:,}."
        cells = make_distinct(deployment.cells, rules.grid, rules.airspace)
        deployment = Deployment(cells, (*deployment.notes, note))
    return deployment, (clock() - began) * 1e3


def _future(world: World, deployment: Deployment) -> Future:
    keys, fleet = world.case.keys, placed(world.fleet, deployment.cells)
    in_order = islice(
        working(keys.of(FaultSettings), len(fleet), world.rules.seed), len(world.crowd)
    )
    return Future(
        world.rules,
        fleet,
        world.case.start is not None,
        [devices for _, devices in world.devices()],
        np.array(list(in_order)),
        keys.omcp.time_limit,
        tuple(model.ignored_by_plans for model in world.models if model.ignored_by_plans),
    )


def _controller(
    world: World, fleet: Records, policy: Policy, engine: Engine
) -> AbstractContextManager[Controller | None]:
    if policy.kind is Kind.STILL:
        return nullcontext()
    if world.rules.airspace and not policy.written_by_user:
        if policy.kind is Kind.DISTRIBUTED:
            policy = replace(policy, make=partial(DistributedDetours, policy.make))
        elif policy.kind is Kind.CENTRAL:
            policy = replace(policy, make=partial(CentralDetours, policy.make, len(fleet)))
    if policy.kind is Kind.DISTRIBUTED:
        return engine.swarm(policy, world.rules, fleet)
    return engine.coordinator(policy, world.rules)
