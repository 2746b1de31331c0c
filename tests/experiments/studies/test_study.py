from pathlib import Path

import numpy as np
import pytest

from flocklet import InputError, load_scenario
from flocklet.experiments.studies.study import BUILTIN_STUDIES
from flocklet.simulation import case as case_module
from flocklet.simulation.case import prepare
from tests.experiments.studies.small import SCENARIO, planned, write_study, write_walk


def test_runs_come_in_the_order_of_scenario_values_seed_and_policy():
    table = {"scenarios": ["s1-2d", "s2-2d"], "policies": ["pmcp", "hover"], "seeds": 2}
    vary = {"fleet.count": np.array([2, 3]), "radio": {"loss": (0.0, 0.5)}}
    with planned({"study": {**table, "first_seed": 7, "vary": vary}}) as experiment:
        found = [
            (job.case.name, job.case.keys.fleet.count, job.case.keys.radio.loss, job.seed)
            for job in experiment
        ]
        assert len({job.name for job in experiment}) == len(experiment) == 32
    assert found == [
        (name, count, loss, seed)
        for name in ("s1-2d", "s2-2d")
        for count in (2, 3)
        for loss in (0.0, 0.5)
        for seed in (7, 7, 8, 8)
    ]


def test_keys_that_go_together_are_not_crossed():
    vary = {"fleet.count": [2, 2, 4], "radio.loss": [0, 0.5], "trace.devices": [20, 30, 40]}
    table = {"scenarios": ["s1-2d"], "vary": vary, "together": ["trace.devices", "fleet.count"]}
    with planned({"study": table}) as experiment:
        found = [tuple(case.varied.values()) for case in experiment.cases]
    assert found == [(n, loss, m) for n, m in ((2, 20), (2, 30), (4, 40)) for loss in (0, 0.5)]


def test_other_tables_change_each_scenario_and_paths_start_at_their_own_file(tmp_path):
    (tmp_path / "inner").mkdir()
    write_walk(tmp_path / "inner")
    (tmp_path / "inner/mine.toml").write_text(SCENARIO)
    (tmp_path / "stay.py").write_text("def stay(view): return view.cell")
    table = 'scenarios = ["s1-2d", "inner/mine.toml"]\npolicies = ["stay.py:stay"]'
    with planned(write_study(tmp_path, table, scenario="[fleet]\nradius = 5")) as experiment:
        built_in, mine = experiment.cases
    assert (built_in.keys.fleet.radius, built_in.keys.fleet.count) == ((5, 5), 8)
    assert (mine.name, mine.keys.fleet.radius, mine.keys.fleet.count) == ("mine", (5, 5), 4)
    assert mine.keys.trace.path == tmp_path / "inner/walk.csv"
    assert experiment.policies[0].name == "stay.py:stay"


def test_a_trace_is_read_and_hashed_once_for_each_way_of_sampling_it(tmp_path, monkeypatch):
    calls = []

    def spy(module, name):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given: calls.append(name) or real(*given))

    spy(case_module, "load_crowd")
    spy(case_module, "sha256")
    table = '[study.vary]\n"fleet.count" = [2, 3, 4]\n"trace.slots" = [3, 5]'
    with planned(write_study(tmp_path, table)) as experiment:
        assert len(experiment.cases) == 6
    assert sorted(calls) == ["load_crowd"] * 2 + ["sha256"] * 2


def test_shared_crowds_give_the_cases_that_are_prepared_one_by_one(tmp_path):
    write_walk(tmp_path, seed=1)
    (tmp_path / "walk.csv").rename(tmp_path / "other.csv")
    (tmp_path / "alone.toml").write_text(SCENARIO)
    table = '[study.vary]\nfleet.capacity = [50, [9, 20]]\ntrace.path = ["walk.csv", "other.csv"]'
    with planned(write_study(tmp_path, table)) as experiment:
        wanted = [(size, name) for size in (50, [9, 20]) for name in ("walk.csv", "other.csv")]
        for case, (size, name) in zip(experiment.cases, wanted, strict=True):
            changes = {"fleet.capacity": size, "trace.path": tmp_path / name}
            alone = prepare(load_scenario(tmp_path / "alone.toml", changes), 0)
            assert (case.digest, case.trace_notes) == (alone.digest, alone.trace_notes)
            for ours, theirs in zip(case.trace, alone.trace, strict=True):
                assert np.array_equal(ours.positions, theirs.positions)
    assert experiment.cases[-1].varied == {"fleet.capacity": "[9, 20]", "trace.path": "other.csv"}


HUGE = "\n".join(f'"fleet.key{n}" = {list(range(100))}' for n in range(40))
REFUSALS = {
    "seed = 3": "unknown key 'study.seed'. Did you mean 'seeds'?",
    "seeds = 0": "study.seeds = 0",
    "seeds = [1, 2]": "study.seeds = [1, 2]",
    "seeds = 400_000": "1,200,000 runs, which is over the limit of 1,000,000",
    f"[study.vary]\n{HUGE}": "countless runs",
    'policies = "dmcp"': "should be a list",
    "policies = []": "should be a list",
    'policies = ["dmpc"]': "Did you mean 'dmcp'?",
    'policies = ["dmcp", "dmcp"]': "named twice",
    'policies = ["none.py:f"]': "none.py",
    'scenarios = ["s3-2"]': "Did you mean 's3-2d'?",
    'scenarios = ["none.toml"]': "no such file",
    "scenarios = [3]": "is not a scenario",
    'scenarios = ["study.toml"]': "it has a [study] table",
    'scenarios = ["s1-2d", "s1-2d"]': "two scenarios named 's1-2d'",
    "[study.vary]\nfleet.count = 3": "should be a list of one or more values",
    "[study.vary]\nfleet.count = []": "should be a list of one or more values",
    "[study.vary]\nfleet.count = [3, 3]": "fleet.count = 3 twice",
    '[study.vary]\nfleet.count = [2]\n"fleet.count" = [3]': "'fleet.count' twice",
    "[study.vary]\nfleet.cuont = [3]": "unknown key 'fleet.cuont'. Did you mean 'count'?",
    "[study.vary]\nfleet.count = [3, 4]\nseeds = 5": "seeds belong in [study]",
    "[study.vary]\nfleet.count = [3, -1]": "with fleet.count = -1",
    "[study.vary]\nfleet.count = [3, 9999]": "more cloudlets than the grid's",
    "[study.vary]\nfleet.count = [3, 9_000_000]": "over the limit",
    '[study.vary]\nfleet.start = ["cog", "cgo"]': "'cgo' is unknown",
    '[study.vary]\ntrace.path = ["walk.csv", "none.csv"]': "none.csv",
    'together = ["fleet.count"]': "is not in study.vary",
    'together = ["a.b", "a.c"]\nvary = {"a.b" = [1], "a.c" = [1, 2]}': "as many values",
    '[vary]\n"fleet.count" = [3]': "Did you mean 'study.vary'?",
}


@pytest.mark.parametrize(("table", "words"), REFUSALS.items(), ids=REFUSALS.values())
def test_a_bad_study_is_refused_before_its_folder_is_made(cli, tmp_path, table, words):
    outcome = cli("sweep", write_study(tmp_path, table), "--out", tmp_path / "out")
    assert outcome.status == 2
    assert words in outcome.err
    assert outcome.err.startswith(f"Error: {tmp_path / 'study.toml'}")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("option", "value"), [("--workers", 0), ("--workers", 10**6), ("--address", "local")]
)
def test_a_bad_option_is_refused_before_the_folder_is_made(
    cli, tmp_path, monkeypatch, option, value
):
    monkeypatch.setattr("flocklet.experiments.studies.workers.ray_is_running", lambda: False)
    outcome = cli("sweep", write_study(tmp_path, ""), "--out", tmp_path / "out", option, value)
    assert (outcome.status, f"{option} {value}:" in outcome.err) == (2, True)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("study", "words"),
    [({"fleet": {"count": 3}}, r"no \[study\] table"), ({"study": {}}, "names no crowd")],
)
def test_a_study_needs_its_table_and_a_crowd(study, words):
    with pytest.raises(InputError, match=words), planned(study):
        pass


@pytest.mark.parametrize(
    "path",
    [*BUILTIN_STUDIES, *sorted(Path(__file__).parents[3].glob("examples/studies/*.toml"))],
    ids=lambda path: Path(path).stem,
)
def test_the_shipped_studies_are_valid(path):
    with planned(path) as experiment:
        assert len(experiment) > 1


def test_a_study_that_extends_another_adds_policies_from_its_own_folder(tmp_path):
    (tmp_path / "mine.py").write_text("def stay(view): return view.cell")
    study = tmp_path / "more.toml"
    study.write_text('[study]\nextends = "radius"\npolicies = ["mine.py:stay"]\nseeds = 2')
    with planned("radius") as base, planned(study) as extended:
        names = [policy.name for policy in base.policies]
        assert [policy.name for policy in extended.policies] == [*names, "mine.py:stay"]
        assert (extended.name, extended.seeds) == ("radius", range(2))
        assert set(base.run_names()) & set(extended.run_names())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[study]\nextends = "more.toml"', "leads back"),
        ('[study]\nextends = "radius"\n[fleet]\ncount = 3', "Remove 'fleet'"),
        ('[study]\nextends = "radius"\nscenarios = ["s1-2d"]', "Remove 'scenarios'"),
        ('[study]\nextends = "radius"\npolicies = ["dmcp"]', "named twice"),
        ('[study]\nextends = "benchmrk"', "Did you mean 'benchmark'"),
        ("[study]\nextends = 3", "not a study"),
    ],
)
def test_a_bad_extension_is_explained(tmp_path, text, words):
    (tmp_path / "more.toml").write_text(text)
    with pytest.raises(InputError, match=words), planned(tmp_path / "more.toml"):
        pass
