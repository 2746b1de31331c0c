import pytest

from tests.engines.processes import python, wait_until


@pytest.mark.parametrize(("imported", "times"), [("before", 1), ("after", 2)])
def test_an_embedded_ray_is_private_and_silent_and_leaves_nothing(imported, times, tmp_path):
    variables = {"HOME": str(tmp_path), "RAY_ADDRESS": "127.0.0.1:1", "RAY_AUTH_TOKEN": "theirs"}
    script = "tests.engines.session_check"
    with python("-m", script, imported, times, variables=variables) as command:
        assert (command.status(), command.output) == (0, "")
        wait_until(lambda: not command.family(), "Ray's processes to end")
    assert not list(tmp_path.iterdir())
