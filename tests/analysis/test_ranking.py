import pandas as pd
import pytest

from flocklet.analysis.comparison import Comparison
from flocklet.analysis.ranking import ranking, ranking_to_show

COVERAGE = {
    "omcp": {"a": [1.0, 1.0], "b": [0.5, 0.8]},
    "low": {"a": [0.5, 0.7], "b": [0.1, 0.2]},
    "high": {"a": [0.9, 0.6], "b": [0.4, 0.4]},
}


def comparison(coverage, **varied):
    rows = [
        {"scenario": scenario, "policy": policy, "seed": seed, "coverage": value, **varied}
        for policy, scenarios in coverage.items()
        for scenario, values in scenarios.items()
        for seed, value in enumerate(values)
    ]
    return Comparison(pd.DataFrame(rows), list(varied), list(coverage))


def test_a_hand_worked_ranking():
    means = ranking(comparison(COVERAGE)).means.set_index(["metric", "policy"])
    assert means.loc["coverage", "mean"].to_dict() == pytest.approx(
        {"omcp": 0.825, "high": 0.575, "low": 0.375}
    )
    assert list(means.loc["coverage"].index) == ["omcp", "high", "low"]
    assert means.loc[("share_of_omcp", "high"), "mean"] == pytest.approx(
        (0.9 + 0.6 + 0.8 + 0.5) / 4
    )
    # The seeds' means are 0.65 and 0.5, and Student's t for two is 12.706.
    assert means.loc[("coverage", "high"), "high"] == pytest.approx(
        0.575 + 12.706 * 0.075, abs=1e-3
    )


def test_a_seed_that_failed_in_one_scenario_does_not_count_in_the_others():
    means = ranking(comparison(COVERAGE | {"low": {"a": [0.5, 0.7], "b": [0.1]}})).means
    low = means.query("policy == 'low' and metric == 'coverage'")
    assert low[["n", "mean"]].to_numpy().tolist() == [[1, 0.3]]


def test_varied_keys_are_ranked_apart():
    swapped = COVERAGE | {"low": COVERAGE["high"], "high": COVERAGE["low"]}
    both = pd.concat([comparison(COVERAGE, r=3).summary, comparison(swapped, r=1).summary])
    rows = ranking(Comparison(both.reset_index(drop=True), ["r"], list(COVERAGE))).rows([])
    assert [row.policy for row in rows] == ["omcp", "high", "low", "omcp", "low", "high"]


def test_without_omcp_there_is_no_share_and_one_scenario_needs_no_ranking():
    assert ranking(comparison({"low": COVERAGE["low"]})).metrics == ["coverage"]
    assert ranking_to_show(comparison({"x": {"a": [1.0]}, "y": {"a": [0.5]}})) is None
