import pickle
import tomllib

import numpy as np
import pytest

from flocklet.mobility.crowds import load_crowd
from flocklet.mobility.settings import TraceSettings
from flocklet.mobility.terrain import hill_height
from flocklet.mobility.trace import read_trace
from flocklet.runtime.errors import InputError
from flocklet.runtime.settings import validate
from tests.mobility.traces import KTH, TABLE, crowd, frames, saved


def test_each_start_overlays_a_copy_with_its_own_numbers(tmp_path):
    found = crowd(saved(tmp_path, KTH), start=[3, 6], slot_seconds=2, slots=3)
    assert found.labels == ("7", "10", "7")
    assert frames(found) == [
        {0: [2, 0, 1], 1: [5, 5, 0], 2: [8, 0, 4]},
        {0: [6, 0, 3], 2: [8, 0, 4]},
        {0: [8, 0, 4]},
    ]


def test_numbers_are_dense_over_the_devices_that_appear_in_natural_order(tmp_path):
    rows = [f"0,{label},0,0" for label in ("b10", "10", "b9", "9", "-3", "a")]
    found = crowd(saved(tmp_path, "\n".join(["time,id,x,y", "5,1,0,0", *rows])))
    assert found.labels == ("-3", "9", "10", "a", "b9", "b10")
    assert found.ids.tolist() == list(range(6))


@pytest.mark.parametrize("origin", [0, 1_700_000_000])
@pytest.mark.parametrize("step", [0.1, 0.6, 1 / 3])
def test_slots_that_meet_samples_but_for_rounding_give_those_samples(tmp_path, origin, step):
    rows = [
        f"{origin + (7 + first + later) * step!r},{first},{first + later},0"
        for first in range(40)
        for later in (0, 1)
    ]
    path = saved(tmp_path, "\n".join(["time,id,x,y", *rows]))
    expected = [{d: [s, 0, 0] for d in (s - 1, s) if 0 <= d < 40} for s in range(42)]
    expected[41] = {}
    assert frames(crowd(path, slot_seconds=step, slots=42)) == expected


def test_a_crowd_outlives_its_file_and_whatever_is_done_to_its_frames(tmp_path):
    path = saved(tmp_path, KTH)
    found = crowd(path, slot_seconds=1)
    expected = frames(found)
    path.unlink()
    for frame in found:
        assert frame.positions.flags.c_contiguous and frame.ids.dtype == np.int64
        frame.positions[:] = -1
    assert frames(pickle.loads(pickle.dumps(found))) == expected


def test_terrain_lifts_a_trace(tmp_path):
    (frame,) = crowd(saved(tmp_path, TABLE), slots=1, terrain="hills")
    assert frame.positions[:, 2] == hill_height(np.array([0.5]), np.array([0.0]))


def test_a_generated_crowd_follows_the_seed():
    settings = TraceSettings(generator="stadium", devices=20, slots=2)
    first, again, other = (frames(load_crowd(settings, seed)) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(("name", "devices"), [("small", 115), ("dense", 295), ("long", 300)])
def test_the_reference_scenarios_have_the_crowds_that_they_state(shared, name, devices):
    values = tomllib.loads((shared / f"scenarios/kth-{name}.toml").read_text())["trace"]
    found = crowd(shared / "scenarios" / values.pop("path"), **values)
    assert np.mean([len(frame.ids) for frame in found]) == pytest.approx(devices, rel=0.03)


@pytest.mark.parametrize("start", [100, [2, 100]])
def test_an_empty_window_gives_the_span_of_the_trace(tmp_path, start):
    with pytest.raises(InputError, match=r"from 100 s to 190 s.*runs from 1 s to 8 s"):
        crowd(saved(tmp_path, KTH), start=start)


def test_too_many_devices_by_slots_are_refused_before_they_are_sampled(tmp_path):
    path = saved(tmp_path, "".join(f"$node_({n}) set {a}_ 1\n" for n in range(999) for a in "XY"))
    with pytest.raises(InputError, match="above the limit"):
        crowd(path, slots=1_000_000)


def test_a_crowd_has_exactly_one_source(tmp_path):
    path = saved(tmp_path, KTH)
    with pytest.raises(InputError, match="names no crowd"):
        crowd()
    with pytest.raises(InputError, match="remove 'path'"):
        crowd(path, read_trace(path))
    with pytest.raises(InputError, match="already read"):
        crowd(trace=read_trace(path), fps=25)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"slots": True}, "trace.slots"),
        ({"slots": 0}, "trace.slots"),
        ({"slot_seconds": "10"}, "trace.slot_seconds"),
        ({"start": [1, True]}, "trace.start"),
        ({"start": []}, "trace.start"),
        ({"start": float("nan")}, "trace.start"),
        ({"path": 3}, "trace.path"),
        ({"dimensions": 2.0}, "trace.dimensions"),
        ({"path": "a", "generator": "streets"}, "both"),
        ({"path": "a", "devices": 3}, "'devices'"),
        ({"generator": "streets", "fps": 3}, "'fps'"),
        ({"generator": "streets", "start": [1, 2]}, "one 'start'"),
    ],
)
def test_a_wrong_setting_is_named(values, message):
    with pytest.raises(InputError, match=message):
        validate(TraceSettings, values, "scenario.toml", "trace.")


def test_settings_survive_being_stored():
    settings = TraceSettings(path="a.csv", start=[1, 2.5], columns=["t", "id", "x", "y"])
    assert TraceSettings(**settings.model_dump(mode="json")) == settings
