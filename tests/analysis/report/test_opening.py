import pytest

from flocklet import compare
from tests.analysis.folders import replay_in, skip_rendering


@pytest.mark.parametrize(
    ("policies", "opening"),
    [
        (["hover", "dmcp", "pmcp", "lookahead"], ["dmcp", "lookahead"]),
        (["random", "hover", "pmcp"], ["hover", "pmcp"]),
        (["hover"], ["hover"]),
    ],
)
def test_the_replay_opens_on_the_best_and_the_worst_policy_that_steer(
    policies, opening, tmp_path, monkeypatch
):
    skip_rendering(monkeypatch)
    (case,) = replay_in(compare("s2-2d", policies, out=tmp_path).report().read_text())
    assert [case["policies"][side]["name"] for side in case["opening"]] == opening
