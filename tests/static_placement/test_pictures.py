import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.spatial.distance import pdist, squareform

import flocklet
from flocklet.files.figures import render
from flocklet.static_placement.maps.colours import server_colours
from flocklet.static_placement.maps.labels import Labels
from flocklet.static_placement.maps.plane import plane_of


@pytest.mark.parametrize(
    ("coordinates", "geographic", "labels", "width"),
    [
        ([[0, 0], [900, 50]], False, ("x (m)", "y (m)"), 900),
        (
            [[583_200, 4_507_000], [592_200, 4_507_500]],
            False,
            ("x − 583 (km)", "y − 4,507 (km)"),
            9,
        ),
        ([[0, 179.99], [0, -179.98]], True, ("East of 179.995° W (m)", "North of 0° N (m)"), 3340),
        ([[47, -122], [40, -74]], True, ("Longitude (°)", "Latitude (°)"), 48),
    ],
)
def test_axes_have_units_and_small_numbers(coordinates, geographic, labels, width):
    plane = plane_of(np.array(coordinates, float), geographic)
    assert plane.labels == labels
    assert np.ptp(plane.places[:, 0]) == pytest.approx(width, rel=1e-3)
    assert np.abs(plane.places).max() < 5000


def test_a_server_does_not_share_its_colour_with_the_nearest():
    places = np.random.default_rng(0).random((300, 2))
    colours, nearest = server_colours(places), squareform(pdist(places)).argsort()[:, 1]
    assert (colours != colours[nearest]).any(axis=1).all()
    assert len(np.unique(server_colours(places[:24]), axis=0)) == 24


def test_crowded_labels_never_overlap():
    places, figure = np.random.default_rng(0).normal(size=(45, 2)), Figure(figsize=(4, 4))
    axes = figure.subplots()
    axes.scatter(*places.T)
    labels = Labels(axes, [f"$station^{n}" for n in range(45)], places, np.full(45, 36))
    render(figure, "png")
    assert 10 < len(labels.boxes) < 45
    assert not any(a.overlaps(b) for a, b in itertools.combinations(labels.boxes, 2))


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ((None, None), "no bound"),
        ((8, 0.25), "gap 25.00% at this cost"),
        ((10, 0), "proven optimal at this cost"),
    ],
)
def test_a_title_says_which_objective_is_proven(second, words):
    result = flocklet.place("cloudlets", method="acp", settings={"devices": 16})
    proven = {"status": "optimal", "bounded": "cost", "second_objective": "latency"}
    result = replace(result, second_bound=second[0], second_gap=second[1], **proven)
    _, cost, latency = result.figures()["map"].get_suptitle().splitlines()
    assert cost.startswith("Cost") and cost.endswith(": proven optimal")
    assert latency.startswith("Total latency") and latency.endswith(f": {words}")


def test_a_partial_plan_is_not_set_beside_the_bounds_of_complete_ones():
    settings = {"devices": 60, "generations": 1}
    result = flocklet.place("cloudlets", method="gacp", settings=settings)
    assert result.status == "partial" and result.second_bound is None
    _, cost, latency, _ = result.figures()["map"].get_suptitle().splitlines()
    assert cost.endswith(": no bound") and latency.endswith(": no bound")


@pytest.mark.parametrize("nodes", [2, 3, 9])
def test_a_network_with_no_coordinates_is_solved_and_drawn_with_its_fixed_sites(nodes, tmp_path):
    links = pd.DataFrame({"source": 0, "target": range(1, nodes), "delay_ms": 1})
    frames, keys = (
        {"nodes": pd.DataFrame({"id": range(nodes)}), "links": links},
        {"open": 1, "forbidden": 0},
    )
    result = flocklet.place(
        "location-services", frames, method="greedy", settings=keys, out=tmp_path
    )
    assert (tmp_path / "map.pdf").read_bytes().startswith(b"%PDF")
    legend = {text.get_text() for text in result.figures()["map"].legends[0].get_texts()}
    assert {"Fixed as open", "Forbidden"} <= legend
