import pytest

from flocklet import InputError
from flocklet.user_code.naming import parse_name, split_names


@pytest.mark.parametrize(
    ("text", "file", "function", "values"),
    [
        ("dmcp", None, "dmcp", {}),
        ("virtual-force(reach=2)", None, "virtual-force", {"reach": 2}),
        (r"C:\my (old)\a.py:f", r"C:\my (old)\a.py", "f", {}),
        (
            "a (1)/b.py:f(x='p:q(r)', y=[1, -2.5])",
            "a (1)/b.py",
            "f",
            {"x": "p:q(r)", "y": [1, -2.5]},
        ),
        (
            "a.py:f(on=true, off=False, mode=near)",
            "a.py",
            "f",
            {"on": True, "off": False, "mode": "near"},
        ),
    ],
)
def test_a_name_is_split_into_file_function_and_values(text, file, function, values):
    name = parse_name(text)
    assert (name.file, name.function, name.values(), str(name)) == (file, function, values, text)


@pytest.mark.parametrize(
    "brackets", ["(4)", "(a=1, a=2)", "(a=print(1))", "(**b)", "(a=1)(b=2)", "(a=)"]
)
def test_nothing_in_brackets_is_run_or_guessed(brackets):
    with pytest.raises(InputError, match="give each value once and by name"):
        parse_name(f"a.py:f{brackets}").values()


def test_a_list_is_split_only_between_names(tmp_path):
    names = ["dmcp", "a.py:f(x=[1, 2], y=',)')", "marginal(trust=0.5, width=2)", "b.py:g"]
    assert list(split_names(", ".join(names))) == names
    (file := tmp_path / "a,b.py").touch()
    (plain := tmp_path / "c.py").touch()
    assert list(split_names(f"{file}:f(x=1, y=2)")) == [f"{file}:f(x=1, y=2)"]
    assert len(list(split_names(f"{plain}:f(x=1),{plain}:f(x=2)"))) == 2
