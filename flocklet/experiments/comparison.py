"""The entry points that run a scenario: one run in memory, or a comparison in a folder."""

import logging
import os
from collections.abc import Sequence
from itertools import groupby

from flocklet.engines.selection import TIMEOUT_SECONDS, check_engine, open_engine
from flocklet.experiments.experiment import Experiment, find_policies, seed_range
from flocklet.experiments.precompile import compiling_in_background
from flocklet.experiments.run_spec import execute
from flocklet.results.folder import open_for_writing, unused_folder
from flocklet.results.layout import InMemory
from flocklet.results.progress import progress_bar
from flocklet.results.reading import Results, open_results
from flocklet.results.run import Run
from flocklet.results.user_metrics import find_metrics
from flocklet.runtime.arguments import as_path
from flocklet.scenarios.scenario import Source, load_scenario
from flocklet.simulation.case import prepare
from flocklet.simulation.policies import DEFAULT_POLICIES, PolicyLike, find_policy
from flocklet.simulation.world import World, draw_world
from flocklet.user_code.functions import FunctionLike


def simulate(
    scenario: Source,
    policy: PolicyLike = "dmcp",
    *,
    seed: int = 0,
    engine: str = "local",
    actors: int | None = None,
    address: str | None = None,
    timeout: float = TIMEOUT_SECONDS,
    metrics_only: bool = False,
    metrics: FunctionLike | Sequence[FunctionLike] = (),
) -> Run:
    """Run one policy with one seed, and return the run. Nothing is written to disk.

    `scenario` is anything that `load_scenario` takes. `policy` is a name, a function, or
    ``"file.py:function"``. `actors`, `address` and `timeout` (seconds a slot) are for the ``ray``
    engine. `metrics` are functions of a `Run`, whose answers join the summary. Bad input raises
    `InputError`; a function of yours that fails raises `RunError`.
    """
    seeds, found, measured = seed_range(seed, 1), find_policy(policy), find_metrics(metrics)
    loaded = load_scenario(scenario)
    check_engine(engine, actors, address, timeout, loaded._keys.fleet.count)
    with compiling_in_background([found]):
        case = prepare(loaded, seeds.start)
        experiment = Experiment(
            case.name, "run", [case], [found], seeds, metrics_only, engine, measured
        )
        world, store, (run,) = _checked_first_world(experiment), InMemory(), experiment
        with open_engine(engine, actors, address, timeout) as opened:
            execute(run, world, opened, store)
    return Run(store, run.name)


def compare(
    scenario: Source,
    policies: PolicyLike | Sequence[PolicyLike] = DEFAULT_POLICIES,
    *,
    seed: int = 0,
    seeds: int = 1,
    engine: str = "local",
    actors: int | None = None,
    address: str | None = None,
    timeout: float = TIMEOUT_SECONDS,
    metrics_only: bool = False,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
    metrics: FunctionLike | Sequence[FunctionLike] = (),
) -> Results:
    """Run each policy with each of `seeds` seeds from `seed` on, and write a results folder.

    `policies` is a list, or text such as ``"dmcp,pmcp"``. With one seed all policies meet the same
    world. `out` defaults to a new folder in ``results``; one that holds part of this same
    comparison is completed. The rest is as for `simulate`.
    """
    numbers, found = seed_range(seed, seeds), find_policies(policies)
    measured = find_metrics(metrics)
    loaded = load_scenario(scenario)
    check_engine(engine, actors, address, timeout, loaded._keys.fleet.count)
    with compiling_in_background(found):
        case = prepare(loaded, numbers.start)
        experiment = Experiment(
            case.name, "run", [case], found, numbers, metrics_only, engine, measured
        )
        first_world = _checked_first_world(experiment)
        path = unused_folder(case.name) if out is None else as_path(out, "out")
        with open_for_writing(path, experiment.manifest(), experiment.run_names) as folder:
            missing = [run for run in experiment if not folder.has(run.name)]
            if reused := len(experiment) - len(missing):
                logging.getLogger("flocklet").warning(
                    f"Reusing {reused:,} of {len(experiment):,} runs, which are already in {path}."
                )
            if missing:
                slots = len(missing) * case.keys.trace.slots
                with (
                    progress_bar(case.name, slots, "slots", progress) as advance,
                    open_engine(engine, actors, address, timeout) as opened,
                ):
                    for number, runs in groupby(missing, lambda run: run.seed):
                        world = first_world if number == numbers.start else draw_world(case, number)
                        for run in runs:
                            with folder.new_run(run.name) as store:
                                execute(run, world, opened, store, advance)
    return open_results(path)


def _checked_first_world(experiment: Experiment) -> World:
    """Return the first seed's world, or raise `InputError` if the fleet or a policy cannot fit."""
    case, seeds = experiment.cases[0], experiment.seeds
    experiment.check_parameters()
    world = draw_world(case, seeds.start)
    for policy in experiment.policies:
        policy.check(world)
    if case.trace is None and 4 * len(world.fleet) > world.rules.grid.size:
        for seed in seeds[1:]:  # Another seed's crowd may span a grid that is too small.
            draw_world(case, seed)
    return world
