"""What programs may rely on. An entry can be added to the list, and none may change or go."""

import dataclasses
import inspect
import re
import subprocess
import sys
from pathlib import Path

import typer

import flocklet
from flocklet.cli.main import app
from flocklet.mobility.formats.registry import FORMATS
from flocklet.scenarios.builtin import BUILTIN
from flocklet.scenarios.keys import ScenarioSettings
from flocklet.simulation.policies import POLICIES
from flocklet.static_placement.registry import PROBLEMS, load_problem

PINNED = Path(__file__).parent / "fixtures" / "public-surface.txt"


def call(name, function):
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return f"{name}{inspect.Signature(bare)}"


def python_names():
    names = {name: getattr(flocklet, name) for name in flocklet.__all__}
    names |= {f"learning.{n}": getattr(flocklet.learning, n) for n in flocklet.learning.__all__}
    for name, value in names.items():
        yield call(name, value) if inspect.isfunction(value) else name
        if inspect.isclass(value) and not issubclass(value, Exception):
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            members = dict.fromkeys(field.name for field in fields) | vars(value)
            for member, what in members.items():
                if not member.startswith("_"):
                    dotted = f"{name}.{member}"
                    yield call(dotted, what) if inspect.isfunction(what) else dotted


def flags(command, name):
    for parameter in command.params:
        for option in (*parameter.opts, *parameter.secondary_opts):
            yield f"{name} {option}" + ("" if parameter.required else f" = {parameter.default}")
    for word, inner in getattr(command, "commands", {}).items():
        yield f"{name} {word}"
        yield from flags(inner, f"{name} {word}")


def keys_and_choices():
    for table, values in ScenarioSettings().model_dump(mode="json").items():
        yield from (f"key {table}.{key} = {value}" for key, value in values.items())
    for kind, names in {"policy": POLICIES, "scenario": BUILTIN, "format": FORMATS}.items():
        yield from (f"{kind} {name}" for name in names)
    for name in PROBLEMS:
        problem = load_problem(name)
        yield from (f"problem {name} method {method}" for method in problem.methods)
        yield from (f"problem {name} key {key}" for key in problem.parameters.model_fields)


def surface():
    return [*python_names(), *flags(typer.main.get_command(app), "flocklet"), *keys_and_choices()]


def without_last_options(entry):
    """A call stays valid when options that must be named are added after its others."""
    while ", *, " in entry and (shorter := re.sub(r"(, \*)?, \w+=[^=]*\)$", ")", entry)) != entry:
        yield (entry := shorter)


def test_the_public_surface_is_the_pinned_one():
    now, pinned = set(surface()), set(PINNED.read_text().splitlines())
    kept = now | {older for entry in now for older in without_last_options(entry)}
    assert sorted(pinned - kept) == [], "released names must keep working"
    assert sorted(now - pinned) == [], f"add what is meant to be public to {PINNED.name}"


def loaded_by(code):
    script = f"import sys\ntry:\n    {code}\nfinally:\n    print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    return set(done.stderr.decode().split())


def test_help_loads_no_heavy_library():
    loaded = loaded_by("from flocklet.cli.main import main; main(['--help'])")
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "pandas", "ray", "matplotlib", "pydantic"}


def test_a_cloudlet_actor_loads_no_table_figure_or_solver_library():
    loaded = loaded_by("import flocklet.agents.actor, flocklet.agents.marginal.policy")
    assert "numba" in loaded
    assert not loaded & {"pandas", "pyarrow", "matplotlib", "highspy", "sklearn"}
