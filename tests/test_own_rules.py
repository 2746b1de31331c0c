"""examples/own_rules.py on the real trace of kth-long: a wall, a rule, a metric and a policy."""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

import flocklet
from flocklet.learning import parallel_env

pytestmark = pytest.mark.xdist_group("ray")

EXAMPLE = Path(__file__).parents[1] / "examples" / "own_rules.py"
KEYS = {
    "swarm.links": "own_rules.py:wall",
    "swarm.association": "own_rules.py:longest_waiting_first",
    "fleet.start": "cog",
}
METRIC, POLICY = "own_rules.py:mostly_served", "own_rules.py:calm"
TABLES = ("cloudlets", "devices", "slots")


@pytest.fixture
def kth(shared, tmp_path, monkeypatch):
    shutil.copy(EXAMPLE, tmp_path)
    monkeypatch.chdir(tmp_path)
    return shared / "scenarios" / "kth-long.toml"


def links_across_the_wall(run):
    served = run.devices.merge(run.cloudlets, on=["slot", "cloudlet"], suffixes=("", "_above"))
    return ((served["x"] < 750) != (570 + (served["cx_above"] + 0.5) * 20 < 750)).sum()


def test_it_runs_on_both_engines_and_passes_the_check(kth, cli, ray_running):
    assert len(EXAMPLE.read_text().splitlines()) <= 60
    arguments = [kth, "--policy", POLICY, "--metric", METRIC, "--set", "policy.patience=1"]
    arguments += [f"--set={key}={value}" for key, value in KEYS.items()]
    runs = []
    for engine in (["--engine", "local"], ["--engine", "ray", "--actors", "2", "--no-report"]):
        outcome = cli("run", *arguments, *engine, "--out", engine[1])
        assert (outcome.status, "mostly_served" in outcome.out) == (0, True), outcome.err
        results = flocklet.open_results(engine[1])
        runs.append(results.run(results.summary["run"][0]))
        checked = cli("check", engine[1])
        assert checked.status == 0
        assert "the metric mostly_served" in checked.out
        assert "which cloudlet each device chose" in checked.out
    assert all(getattr(runs[0], name).equals(getattr(runs[1], name)) for name in TABLES)
    assert "mostly_served" in Path("local/report.html").read_text()
    assert runs[0].settings["policy"] == {"patience": 1.0}
    assert (
        links_across_the_wall(runs[0]) == 0 < links_across_the_wall(flocklet.simulate(kth, POLICY))
    )


def test_a_sweep_varies_the_parameter_and_each_edit_outdates_its_runs(kth, ray_running):
    for number, function in enumerate(("wall", "longest_waiting_first", "mostly_served", "calm")):
        Path(f"{function}.py").write_text(f"{EXAMPLE.read_text()}# {number}\n")
    study = {
        "study": {
            "scenarios": [kth],
            "policies": ["calm.py:calm", "hover"],
            "metrics": ["mostly_served.py:mostly_served"],
            "vary": {"policy.patience": [0.5, 2]},
        },
        "swarm": {
            "links": "wall.py:wall",
            "association": "longest_waiting_first.py:longest_waiting_first",
        },
        "trace": {"slots": 12},
    }
    summary = flocklet.sweep(study, out="out").summary
    assert summary["policy.patience"].fillna(-1).tolist() == [0.5, -1, 2]
    assert summary["distance"][0] > summary["distance"][2] > 0
    assert flocklet.sweep(study, out="out").summary.equals(summary)
    for function, outdated in {
        "wall": 3,
        "longest_waiting_first": 3,
        "mostly_served": 3,
        "calm": 2,
    }.items():
        with Path(f"{function}.py").open("a") as file:
            file.write("# edited\n")
        before, summary = set(summary["run"]), flocklet.sweep(study, out="out").summary
        assert len(set(summary["run"]) - before) == outdated
        assert flocklet.check("out").findings == ()


def test_an_episode_driven_by_the_policy_equals_its_run(kth):
    from gymnasium.spaces import Box

    calm, scenario = runpy.run_path("own_rules.py")["calm"], flocklet.load_scenario(kth, KEYS)
    env = parallel_env(
        scenario,
        metrics=[METRIC],
        observation=lambda view: np.subtract(calm(view, patience=1), view.cell),
        observation_space=Box(-3, 3, (3,), np.float32),
    )
    (moves, infos), coverage = env.reset(seed=4), []
    while env.agents:
        assert "mostly_served" not in infos["cloudlet_0"]
        actions = {name: (env.moves == move).all(axis=1).argmax() for name, move in moves.items()}
        moves, _, _, _, infos = env.step(actions)
        coverage.append(infos["cloudlet_0"]["coverage"])
    run = flocklet.simulate(scenario, f"{POLICY}(patience=1)", seed=4, metrics=METRIC)
    assert coverage == run.slots["coverage"].tolist()[1:]
    assert infos["cloudlet_7"]["mostly_served"] == run.summary["mostly_served"]


def test_its_study_runs_from_any_folder(tmp_path, ray_running):
    results = flocklet.sweep(EXAMPLE.with_suffix(".toml"), out=tmp_path, metrics_only=True)
    assert results.summary["policy"].value_counts().to_dict() == {POLICY: 9, "pmcp": 3}
    assert results.summary["mostly_served"].between(0, 1).all()
