import math

import numpy as np
import pytest
from pyproj import Geod

from flocklet.files.projection import EARTH_RADIUS, Projection, check_degrees, great_circle
from flocklet.runtime.errors import InputError


@pytest.mark.parametrize("centre", [(31.2, 121.5), (-17, 180), (59.3, 0), (40, 286)])
def test_the_plane_keeps_distances_and_leads_back(centre):
    north, east = (centre + np.random.default_rng(0).uniform(-0.5, 0.5, (200, 2))).T
    wrapped = (east + 180) % 360 - 180
    written = east if centre[1] > 180 else wrapped
    check_degrees(north, written, "points")
    plane = Projection.centred_on(north, written)
    positions = plane.to_metres(north, written)
    *_, true = Geod(ellps="WGS84").inv(east[1:], north[1:], east[:-1], north[:-1])
    np.testing.assert_allclose(np.hypot(*np.diff(positions, axis=0).T), true, rtol=5e-5)
    np.testing.assert_allclose(plane.to_degrees(positions), [north, wrapped], atol=1e-9, rtol=0)


def test_x_is_east_and_y_is_north():
    positions = Projection(0, 0).to_metres([0, 0.001], [0.001, 0])
    np.testing.assert_allclose(positions, [[111.319, 0], [0, 110.574]], atol=1e-3)


def test_a_stray_point_does_not_move_the_centre_away():
    assert Projection.centred_on([31, 31, 0], [121, 121, 0]) == Projection(31, 121)


@pytest.mark.parametrize(
    ("point", "fix"), [((121, 31), "swapped"), ((5e5, 4e6), "metres"), ((math.nan, 0), "degrees")]
)
def test_a_point_off_the_earth_is_named(point, fix):
    with pytest.raises(InputError, match=f"row 1: .*{fix}"):
        check_degrees([0, point[0]], [0, point[1]], "row {}".format)


def test_great_circles_of_known_length():
    arcs = great_circle(0, 179, [90, 0, 0, 0], [0, -179, -1, 179]) / EARTH_RADIUS
    np.testing.assert_allclose(np.degrees(arcs), [90, 2, 180, 0], atol=1e-9)
