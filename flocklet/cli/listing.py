"""``flocklet list``."""

import typer


def list_everything() -> None:
    """List the scenarios, studies, policies, rules, generators, formats, problems and methods."""
    from flocklet.experiments.studies.study import BUILTIN_STUDIES
    from flocklet.mobility.formats.registry import FORMATS
    from flocklet.mobility.generators.registry import GENERATORS
    from flocklet.models.association.rules import RULES
    from flocklet.scenarios.builtin import BUILTIN
    from flocklet.simulation.policies import POLICIES, find_policy
    from flocklet.static_placement.registry import PROBLEMS, load_problem

    problems = {name: load_problem(name) for name in PROBLEMS}
    sections = {
        "Scenarios": {name: each.summary for name, each in BUILTIN.items()},
        "Studies": BUILTIN_STUDIES,
        "Policies": {name: f"{each.kind}: {each.summary}" for name, each in POLICIES.items()},
        "Policies' constants, for --set policy.NAME=VALUE": {
            name: ", ".join(f"{key} = {value:g}" for key, value in values.items())
            for name in POLICIES
            if (values := find_policy(name).parameters.defaults)
        },
        "Association rules": {name: each.summary for name, each in RULES.items()},
        "Generators": {name: each.summary for name, each in GENERATORS.items()},
        "Trace formats": FORMATS,
        "Static problems": {name: each.summary for name, each in problems.items()},
        "Static methods": {name: ", ".join(each.methods) for name, each in problems.items()},
    }
    blocks = []
    for title, entries in sections.items():
        width = max(map(len, entries))
        blocks.append("\n".join([title, *(f"  {k:{width}}  {v}" for k, v in entries.items())]))
    typer.echo("\n\n".join(blocks))
