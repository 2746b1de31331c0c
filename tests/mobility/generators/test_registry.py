import hashlib
import pickle
import subprocess
import sys
import tracemalloc
from itertools import islice

import numpy as np
import pytest

from flocklet.mobility.generators.registry import GENERATORS
from flocklet.runtime.errors import InputError
from tests.mobility.generators.tracks import crowd, speeds, tracks

each_generator = pytest.mark.parametrize("name", GENERATORS)


def digest(frames):
    content = b"".join(frame.ids.tobytes() + frame.positions.tobytes() for frame in frames)
    return hashlib.sha256(content).hexdigest()[:16]


def places(frame):
    return sorted(frame.positions.tolist())


@each_generator
@pytest.mark.parametrize("devices", [1, 2, 7, 300])
def test_frames_are_well_formed_and_never_empty(name, devices):
    generated = crowd(name, devices, slots=120)
    frames = list(generated)
    assert len(frames) == len(generated) == 120
    for frame in frames:
        assert len(frame.ids) > 0
        assert (frame.ids.dtype, frame.positions.dtype) == (np.int64, np.float64)
        assert frame.positions.shape == (len(frame.ids), 3)
        assert frame.positions.flags.c_contiguous
        assert (frame.positions >= 0).all()


@each_generator
@pytest.mark.parametrize("slot_seconds", [7.0, 5000.0])
def test_numbers_ascend_without_gaps_and_are_never_reused(name, slot_seconds):
    numbered, before = 0, set()
    for frame in crowd(name, 80, slots=150, slot_seconds=slot_seconds):
        assert (np.diff(frame.ids) > 0).all()
        new = sorted(set(frame.ids.tolist()) - before)
        assert new == list(range(numbered, numbered + len(new)))
        numbered, before = numbered + len(new), set(frame.ids.tolist())
    assert numbered == 80 if name == "groups" else numbered > 160  # Nobody leaves a group.


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [
        *((name, 1.2, 2.0) for name in ("streets", "subway", "stadium", "groups")),
        ("gatherings", 0.05, 0.4),
        ("vehicles", 8, 14),
    ],
)
def test_nobody_jumps_or_runs(name, least, most):
    walked = tracks(crowd(name, 60, slots=700, slot_seconds=1.0), 1.0)
    assert least < np.concatenate([speeds(track) for track in walked]).max() <= most


@pytest.mark.parametrize("speed", [0.5, 4.0, 20.0])
def test_groups_and_vehicles_travel_at_the_speed_asked_for(speed):
    def measured(name):
        moving = tracks(crowd(name, 100, slots=600, slot_seconds=0.5, speed=speed), 0.5)
        return np.concatenate([speeds(track) for track in moving])

    assert measured("groups").max() == pytest.approx(speed)
    assert measured("vehicles").mean() == pytest.approx(speed, rel=0.1)


def test_gatherings_hold_the_mean_count_and_none_of_the_first_is_left_after_six_minutes():
    frames = list(crowd("gatherings", 300, slots=120))
    assert np.mean([len(frame.ids) for frame in frames]) == pytest.approx(300, rel=0.03)
    assert not set(frames[0].ids) & set(frames[36].ids)


@each_generator
def test_every_pass_and_every_copy_gives_the_same_frames(name):
    generated = crowd(name, 100)
    first = list(generated)
    expected = digest(first)
    first[0].positions[:] = -1
    side_by_side = list(zip(generated, pickle.loads(pickle.dumps(generated)), strict=True))
    assert {digest(frames) for frames in zip(*side_by_side, strict=True)} == {expected}
    assert digest(crowd(name, 100, seed=1)) != expected


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("streets", "cba22337e75dab89"),
        ("subway", "111e0556c322b99f"),
        ("stadium", "2f975c72d45709c6"),
    ],
)
def test_a_seed_means_the_same_crowd_on_every_machine_and_release(name, expected):
    assert digest(crowd(name, 200, slots=20, seed=7)) == expected


@each_generator
def test_a_longer_run_starts_like_a_shorter_one(name):
    assert digest(islice(crowd(name, 100, slots=10**9), 10)) == digest(crowd(name, 100, slots=10))


@each_generator
def test_finer_slots_and_other_starts_sample_the_same_walk(name):
    coarse = [places(frame) for frame in crowd(name, 50, slots=20, slot_seconds=40.0)]
    fine = crowd(name, 50, slots=352, slot_seconds=2.5, start=-80.0)
    assert [places(frame) for frame in islice(fine, 32, None, 16)] == coarse
    assert [places(frame) for frame in crowd(name, 50, 5, 40.0, start=600.0)] == coarse[15:]


@each_generator
def test_a_far_start_and_any_seed_work(name):
    for seed in (-1, 2**80):
        assert 50 < len(next(iter(crowd(name, 100, start=1.7e9, seed=seed))).ids) < 150


@each_generator
def test_a_huge_crowd_pickles_small(name):
    assert len(pickle.dumps(crowd(name, 10**6, slots=10**6))) < 500


@each_generator
def test_memory_does_not_grow_with_the_slots(name):
    def peak(slots):
        tracemalloc.start()
        for _ in crowd(name, 1000, slots=slots, slot_seconds=40.0):
            pass
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    list(crowd(name, 1000, slots=2))
    assert peak(300) < 1.2 * peak(30)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"name": "street"}, "Did you mean 'streets'"),
        ({"speed": 3.0}, "only groups and vehicles take a speed"),
        ({"devices": 0}, "trace.devices"),
        ({"slots": -1}, "trace.slots"),
        ({"slot_seconds": float("inf")}, "trace.slot_seconds"),
        ({"start": float("nan")}, "trace.start"),
    ],
)
def test_bad_settings_are_refused_by_name(wrong, message):
    with pytest.raises(InputError, match=message):
        crowd(**{"name": "streets", "devices": 10} | wrong)


def test_the_registry_loads_no_heavy_library():
    code = "import sys, flocklet.mobility.generators.registry; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert not {b"numba", b"networkx"} & set(loaded.split())
