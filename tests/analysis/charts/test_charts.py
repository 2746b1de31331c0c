from itertools import pairwise

import pandas as pd
import pytest

from flocklet.analysis.charts.devices import interruptions, slots_served
from flocklet.analysis.charts.estimates import side_by_side
from flocklet.analysis.charts.style import label, legend, panels, policy_styles
from flocklet.analysis.charts.varied import against_key
from flocklet.analysis.intervals import means
from flocklet.files.figures import figure_style

STYLES = policy_styles(["dmcp"])


def means_over(values):
    rows = [("s", value, "dmcp", place / 10) for place, value in enumerate(values)]
    frame = pd.DataFrame(rows, columns=["scenario", "key", "policy", "coverage"])
    return means(frame, ["scenario", "key", "policy"], ["coverage"])


def texts(labels):
    return [text.get_text() for text in labels]


def test_a_built_in_policy_keeps_its_look_in_any_company_and_no_two_look_alike():
    crowded = policy_styles([*(f"mine{number}" for number in range(20)), "pmcp", "dmcp"])
    assert crowded["dmcp"] == STYLES["dmcp"]
    assert len(set(crowded.values())) == len(crowded)


def test_users_names_reach_the_legend_and_stay_distinct():
    figure, _ = panels(1, 1, 1)
    legend(figure, policy_styles(["_private", "群", "雲"]))
    assert texts(figure.legends[0].get_texts()) == ["_private", r"\u7fa4", r"\u96f2"]
    assert label("x" * 50 + "1") != label("x" * 50 + "2")


def test_numbers_are_drawn_to_scale_and_in_order():
    (axes,) = against_key(means_over([16, 4, 8]), "key", ["coverage"], STYLES).axes
    assert axes.lines[0].get_xydata().tolist() == [[4, 0.1], [8, 0.2], [16, 0]]


def test_ranges_are_drawn_by_name_with_no_line_between():
    (axes,) = against_key(means_over(["[9, 12]", "5"]), "key", ["coverage"], STYLES).axes
    assert texts(axes.get_xticklabels()) == ["[9, 12]", "5"]
    assert axes.lines[0].get_xydata().tolist() == [[0, 0], [1, 0.1]]
    assert axes.lines[0].get_linestyle() == "None"


def test_each_case_stands_beside_its_own_label():
    (axes,) = side_by_side(means_over([9, 5]), ["scenario", "key"], ["coverage"], STYLES).axes
    assert texts(axes.get_yticklabels()) == ["9", "5"]
    assert axes.lines[0].get_xydata().tolist() == [[0, 0], [0.1, 1]]


def test_the_histogram_averages_each_seeds_shares():
    seeds = [pd.DataFrame({"slots_served": served}) for served in ([0, 2, 2, 2], [1, 2])]
    (axes,) = slots_served({"dmcp": seeds}, 2, STYLES).axes
    assert [bar.get_height() for bar in axes.patches] == [12.5, 25, 62.5]


def test_the_tails_count_devices_with_at_least_so_many():
    devices = pd.DataFrame({"longest_outage": [0, 1, 3, 3], "switches": 0, "returns": 0})
    outages = interruptions({"dmcp": [devices]}, STYLES).axes[0]
    assert outages.lines[0].get_ydata() == pytest.approx([75, 50, 50])


@pytest.mark.parametrize("name", ["dmcp", "a_long_name_of_a_users_file.py:and_its_function"])
@pytest.mark.parametrize("value", [0.0123, 0.137, 12_345.0])
def test_tick_labels_do_not_collide_beside_long_names(name, value):
    metrics = ["coverage", "switching_rate", "distance"]
    frame = pd.DataFrame({"scenario": "s", "policy": [name], **dict.fromkeys(metrics, value)})
    estimates = means(frame, ["scenario", "policy"], metrics)
    with figure_style():
        figure = side_by_side(estimates, ["scenario"], metrics, policy_styles([name]))
        figure.draw_without_rendering()
        for axes in figure.axes:
            low, high = axes.get_xlim()
            shown = [t for t in axes.get_xticklabels() if low <= t.get_position()[0] <= high]
            boxes = [label.get_window_extent() for label in shown]
            assert len(boxes) > 1
            assert all(left.x1 + 2 < right.x0 for left, right in pairwise(boxes))
