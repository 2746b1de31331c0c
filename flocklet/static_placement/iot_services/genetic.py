"""The biased random-key genetic algorithm of Maia et al., section VI."""

import numpy as np

from flocklet.runtime.arrays import Floats
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.iot_services.decoder import Decoder
from flocklet.static_placement.iot_services.instance import (
    Allocation,
    Instance,
    Parameters,
    allocation_of,
)


def genetic(
    instance: Instance, parameters: Parameters, deadline: Deadline, seed: int
) -> Allocation:
    """Evolve chromosomes, the greedy one among them, and return the best one's allocation.

    The elite always survives, so the answer is never worse than the greedy one. The search stops
    early at a violation of 0.
    """
    random, decoder = np.random.default_rng(seed), Decoder(instance)
    elite = min(
        max(round(parameters.elite_share * parameters.population), 1), parameters.population - 1
    )
    population = decoder.greedy_chromosome()[None, :]
    fitness = np.array([decoder.fitness(population[0])])
    for generation in range(parameters.generations + 1):
        if fitness[0] == 0 or deadline.passed():
            break
        if generation == 0:
            newcomers = random.random((parameters.population - 1, decoder.genes))
        else:
            newcomers = _breed(population[:elite], population[elite:], parameters, random)
        rated = [np.inf if deadline.passed() else decoder.fitness(each) for each in newcomers]
        population = np.concatenate([population[:elite], newcomers])
        fitness = np.concatenate([fitness[:elite], rated])
        ranking = np.argsort(fitness, kind="stable")
        population, fitness = population[ranking], fitness[ranking]
    return allocation_of(instance, decoder.flows(population[0]))


def _breed(
    elite: Floats, others: Floats, parameters: Parameters, random: np.random.Generator
) -> Floats:
    """Replace `others` by random mutants, and by children of one elite and one other parent."""
    mutants = min(round(parameters.mutant_share * parameters.population), len(others))
    children, genes = len(others) - mutants, elite.shape[1]
    offspring = np.where(
        random.random((children, genes)) < parameters.elite_bias,
        elite[random.integers(len(elite), size=children)],
        others[random.integers(len(others), size=children)],
    )
    return np.concatenate([offspring, random.random((mutants, genes))])
