import pickle
from itertools import count

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from flocklet.mobility.terrain import TERRAINS, on_terrain
from flocklet.runtime.errors import InputError
from flocklet.world.crowd import Frame


class Frames(list):
    notes, projection, names = (), None, None


class LazyFrames(map):
    notes, projection, names = (), None, None


def one_frame(positions):
    ids = np.arange(len(positions))
    return Frames([Frame(ids, np.array(positions, float).reshape(-1, 3), demand=ids + 2)])


def heights(name, positions):
    (frame,) = on_terrain(name, one_frame(positions))
    return frame.positions[:, 2]


@pytest.fixture(scope="module")
def landscape():
    """Heights every 10 m over 4 km by 4 km around the origin."""
    x, y = np.mgrid[-2000:2000:10, -2000:2000:10]
    return heights("hills", np.stack((x, y, 0 * x), axis=-1).reshape(-1, 3)).reshape(x.shape)


def test_flat_leaves_the_crowd_alone():
    crowd = one_frame([[1, 2, 3]])
    assert on_terrain("flat", crowd) is crowd


def test_level_drops_every_height():
    assert heights("level", [[1, 2, 3], [4, 5, -6]]).tolist() == [0, 0]


def test_hills_add_to_the_height_a_device_has():
    ground = 16 * (48 * (0.02 * 0.98) ** 2 + 34 * (0.08 * 0.92) ** 2 + 8 * (0.3 * 0.7) ** 2)
    assert heights("hills", [[0, 0, 0], [0, 0, 7]]) == pytest.approx([ground, ground + 7])


def test_a_place_has_one_height_whoever_else_is_there(landscape):
    assert heights("hills", [[1990, 1500, 0]])[0] == landscape[399, 350]


def test_hills_are_smooth_walkable_and_never_below_zero(landscape):
    assert 0 <= landscape.min() < landscape.max() <= 90
    assert np.hypot(*np.gradient(landscape, 10)).max() < 1 / 3
    for axis in (0, 1):
        assert np.abs(np.diff(landscape, 2, axis=axis)).max() < 0.5


def test_a_district_spans_several_cells_of_height(landscape):
    relief = np.ptp(sliding_window_view(landscape, (38, 38))[::10, ::10], axis=(2, 3))
    assert relief.min() > 30
    assert np.median(relief) > 60


@pytest.mark.parametrize("name", TERRAINS)
@pytest.mark.parametrize("positions", [[], [[10, 20, 3], [400, -50, 0]]])
def test_only_heights_change_and_the_source_is_kept(name, positions):
    source = one_frame(positions)
    crowd = on_terrain(name, source)
    (first,), (again,) = crowd, pickle.loads(pickle.dumps(crowd))
    assert len(crowd) == 1
    assert source[0].positions.tolist() == positions
    assert first.positions.tolist() == again.positions.tolist()
    assert first.positions[:, :2].tolist() == source[0].positions[:, :2].tolist()
    assert first.ids is source[0].ids
    assert first.demand is source[0].demand


def test_frames_are_read_only_when_asked_for():
    slots = count()
    next(
        iter(
            on_terrain("hills", LazyFrames(lambda _: one_frame([[next(slots), 0, 0]])[0], range(9)))
        )
    )
    assert next(slots) == 1


def test_an_unknown_terrain_suggests_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'hills'"):
        on_terrain("hill", [])
