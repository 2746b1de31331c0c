import numpy as np
import pytest

from flocklet.static_placement.stations.generator import generate_stations
from flocklet.static_placement.stations.schedule import Schedule
from flocklet.static_placement.stations.stations import StationParameters
from tests.static_placement.stations.cases import distance_table, scattered


def test_distances_and_neighbours_are_right_across_the_date_line():
    stations, everyone = scattered(40, 0), np.arange(40)
    table = distance_table(stations)
    assert stations.distance_km(everyone[:, None], everyone) == pytest.approx(table, abs=1e-9)
    assert (stations.nearest(5) == table.argsort(axis=1)[:, :5]).all()


def test_a_seed_fixes_the_generated_city():
    first, again, other = (generate_stations(StationParameters(), seed) for seed in (1, 1, 2))
    assert (first.coordinates == again.coordinates).all()
    assert (first.workloads == again.workloads).all()
    assert (first.coordinates != other.coordinates).any()


@pytest.mark.parametrize(("seconds", "whole"), [(101, True), (40, False)])
def test_a_schedule_skips_rounds_only_if_it_would_not_finish(seconds, whole):
    class Clock:
        left = seconds

        def remaining(self):
            return max(self.left, 0)

        def passed(self):
            return self.left <= 0

    clock, temperatures = Clock(), []
    schedule = Schedule(1.0, 0.01, 100, clock)
    for temperature in schedule:
        temperatures.append(temperature)
        clock.left -= 1
    assert len(temperatures) == min(seconds, 100)
    assert temperatures[-1] < 0.013
    assert (not schedule.notes()) == whole
