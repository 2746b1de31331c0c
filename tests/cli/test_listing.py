from flocklet import load_scenario
from flocklet.simulation.policies import find_policy

TWINS = [f"{name}-{axes}" for name in ("s1", "s2", "s3", "subway") for axes in ("2d", "3d")]
LONG = [
    *("streets", "streets-r1", "stadium", "groups-walking", "groups-cycling"),
    *("gatherings", "vehicles"),
]


def sorted_by_axes(names):
    return [f"{name}-r1" for name in names[::2] + names[1::2]]


def sections(cli):
    outcome = cli("list")
    assert outcome.status == 0
    blocks = (block.splitlines() for block in outcome.out.split("\n\n"))
    return {title: dict(row.split(maxsplit=1) for row in rows) for title, *rows in blocks}


def test_each_listed_scenario_loads_and_is_described_truly(cli):
    scenarios = sections(cli)["Scenarios"]
    assert list(scenarios) == [
        *TWINS,
        "city",
        "megacity",
        *LONG,
        "two-hours",
        *sorted_by_axes(TWINS),
    ]
    assert all("fitted" in scenarios[f"{name}-r1"] for name in TWINS)
    for name, summary in scenarios.items():
        settings = load_scenario(name).settings
        assert summary.startswith("generated")
        assert f"{settings['fleet']['count']:,} cloudlets" in summary
        assert f"{settings['trace']['devices']:,} devices" in summary


def test_each_listed_policy_can_be_found_and_is_of_the_listed_kind(cli):
    policies = sections(cli)["Policies"]
    assert set(policies) >= {"dmcp", "dkmeans", "pmcp", "hover", "marginal", "dbscan", "omcp"}
    for name, summary in policies.items():
        assert summary.startswith(f"{find_policy(name).kind}: ")


def test_formats_generators_problems_and_methods_are_listed(cli):
    listed = sections(cli)
    assert "ns2" in listed["Trace formats"]
    assert set(listed["Generators"]) >= {"streets", "subway", "stadium"}
    assert listed["Static problems"].keys() == listed["Static methods"].keys()
    assert "acp" in listed["Static methods"]["cloudlets"]
