from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.metrics.pairwise import haversine_distances

from flocklet.files.projection import EARTH_RADIUS
from flocklet.runtime.errors import InputError
from flocklet.static_placement.cloudlets import links
from flocklet.static_placement.cloudlets.instance import Instance, Inventory, Locations


def town(radius, geographic=False):
    random = np.random.default_rng(0)
    devices, points = (Locations(range(n), random.random((n, 2))) for n in (900, 300))
    inventory = Inventory(["one"], [[1]], np.ones((1, 1)), np.array([radius]), np.ones((1, 300)))
    return Instance(devices, np.ones((900, 1)), points, inventory, geographic=geographic)


@pytest.mark.parametrize("share", [0.02, 0.7])
@pytest.mark.parametrize("source", ["plane", "globe", "table"])
def test_the_links_are_the_pairs_in_range_whether_few_or_most_are(source, share):
    devices, points = town(0).devices.coordinates, town(0).points.coordinates
    table = cdist(devices, points)
    if source == "globe":
        table = EARTH_RADIUS * haversine_distances(np.radians(devices), np.radians(points))
    radius = np.quantile(table, share)
    instance = town(radius, source == "globe")
    found = links.find_links(replace(instance, distances=table) if source == "table" else instance)
    assert np.array_equal([found.device, found.point], np.nonzero(table <= radius))
    np.testing.assert_allclose(found.distance, table[table <= radius])


@pytest.mark.parametrize("distances", [None, np.ones((900, 300))])
def test_too_many_links_are_refused(distances, monkeypatch):
    monkeypatch.setattr(links, "MAX_LINKS", 200_000)
    with pytest.raises(InputError, match="More than 200,000 pairs"):
        links.find_links(replace(town(2.0), distances=distances))
