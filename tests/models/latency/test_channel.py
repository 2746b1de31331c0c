import numpy as np
import pytest

from flocklet.models.latency.channel import excess_loss_db, new_channel
from flocklet.models.latency.queues import Antennas, upload_rates
from flocklet.models.latency.settings import ChannelSettings
from flocklet.world.records import CLOUDLET

PUBLISHED = {
    "suburban": (81.5787, 20.34),
    "urban": (83.0925, 42.44),
    "dense-urban": (88.3051, 54.62),
    "high-rise": (111.2918, 75.52),
}


def losses(environment, across, height):
    """Read the path loss in dB back from the rates of devices with a cloudlet each."""
    cloudlets, chosen = np.zeros(len(across), CLOUDLET), np.arange(len(across), dtype=np.int32)
    positions = np.column_stack([across, np.zeros(len(across)), np.negative(height)])
    channel = new_channel(ChannelSettings(environment=environment, power_dbm=90.0))
    rates = upload_rates(channel, Antennas(0.0, 0.0, 0.0, 1.0), cloudlets, chosen, positions)
    return 90 + 174 - 10 * np.log10(20e6 * (2 ** (rates / 20e6) - 1))


@pytest.mark.parametrize("environment", PUBLISHED)
def test_the_loss_and_the_best_elevation_are_the_published_ones(environment):
    loss, best = PUBLISHED[environment]
    assert losses(environment, [100.0], [100.0])[0] == pytest.approx(loss, abs=5e-5)
    degrees = np.arange(1, 89, 0.002)
    # At any greatest loss, the covered radius is this times a constant.
    radius = np.cos(np.radians(degrees)) * 10 ** (-excess_loss_db(environment, degrees) / 20)
    assert degrees[radius.argmax()] == pytest.approx(best, abs=0.011)


@pytest.mark.parametrize("environment", [*PUBLISHED, "free-space"])
def test_the_table_of_gains_follows_the_formula_at_every_elevation(environment):
    degrees = np.append(np.random.default_rng(0).uniform(0.01, 90, 20_000), 90)
    across, height = 9000 * np.cos(np.radians(degrees)), 9000 * np.sin(np.radians(degrees))
    free_space = 20 * np.log10(4 * np.pi * 2e9 * 9000 / 299_792_458)
    expected = free_space + excess_loss_db(environment, degrees)
    assert np.abs(losses(environment, across, height) - expected).max() < 2e-8


def test_a_device_above_the_antenna_is_taken_to_be_a_metre_below_it():
    above, below = losses("urban", [30.0, 30.0], [-50.0, 1.0])
    assert above == below
