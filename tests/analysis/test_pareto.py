from dataclasses import replace

import pandas as pd

from flocklet.analysis.charts.pareto import trade_offs
from flocklet.analysis.charts.style import policy_styles
from flocklet.analysis.comparison import Comparison
from flocklet.analysis.pareto import choice_keys, pareto_front
from flocklet.analysis.ranking import ranked_metrics

VARIED = ["fleet.count", "swarm.association", "policy.trust"]
ROWS = [
    (8, "nearest", 0.5, "a", 0.9, 0.3, 0.1),
    (8, "fair", 0.5, "a", 0.8, 0.1, 0.4),
    (8, "fair", 0.7, "a", 0.8, 0.2, 0.5),
    (8, "nearest", 0.5, "b", 0.7, 0.2, 0.2),
    (8, "nearest", 0.7, "b", 0.7, 0.2, 0.2),
    (4, "nearest", 0.5, "a", 0.1, 0.9, 0.0),
]
TABLE = pd.DataFrame(ROWS, columns=[*VARIED, "policy", "coverage", "switching_rate", "worst_tenth"])
COMPARISON = Comparison(TABLE.assign(scenario="s", seed=0), VARIED, ["a", "b"])


def test_each_world_has_its_own_front_in_each_metrics_own_direction():
    assert pareto_front(COMPARISON, "switching_rate")["on_front"].tolist() == [1, 1, 0, 0, 0, 1]
    assert pareto_front(COMPARISON, "worst_tenth")["on_front"].tolist() == [1, 0, 1, 0, 0, 1]


def test_the_figure_joins_the_front_and_labels_only_parameters_that_apply():
    world = replace(COMPARISON, summary=COMPARISON.summary[:5])
    fronts = {"switching_rate": pareto_front(world, "switching_rate")}
    [axes] = trade_offs(fronts, choice_keys(world), policy_styles(["a", "b"])).axes
    assert axes.lines[0].get_xydata().tolist() == [[0.1, 0.8], [0.3, 0.9]]
    assert [text.get_text() for text in axes.texts] == ["0.5", "0.5", "0.7"]


def test_a_ranking_over_different_slot_lengths_counts_switches_by_the_minute():
    same = replace(COMPARISON, summary=COMPARISON.summary.assign(switches_per_minute=1.0))
    assert ranked_metrics(same)[1] == "switching_rate"
    assert ranked_metrics(replace(same, slot_lengths_differ=True))[1] == "switches_per_minute"
