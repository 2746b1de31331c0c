"""How Ray is started and shared, with `ray.init` and `ray.shutdown` replaced: no Ray starts."""

import threading
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest

from flocklet import RunError
from flocklet.engines import ray_session as session


@pytest.fixture
def stub(monkeypatch):
    import ray
    from ray._private import auto_init_hook

    state = SimpleNamespace(running=False, starts=[], starter=None)

    def init(**options):
        state.starts.append(options)
        state.running, state.starter = True, threading.current_thread()

    monkeypatch.setattr(ray, "init", init)
    monkeypatch.setattr(ray, "shutdown", lambda: setattr(state, "running", False))
    monkeypatch.setattr(ray, "is_initialized", lambda: state.running)
    monkeypatch.setattr(auto_init_hook, "enable_auto_connect", True)
    # The suite's own Ray may be running, and must keep its token and its users.
    monkeypatch.setattr(session, "_connection", session._Connection())
    monkeypatch.setattr(session.ray_internals, "set_switches", lambda _: None)
    return state


def test_an_embedded_ray_lasts_until_its_last_thread_is_done(stub):
    entered, may_leave = threading.Event(), threading.Event()

    def first_user():
        with session.ray_session():
            entered.set()
            may_leave.wait(60)

    first = threading.Thread(target=first_user)
    first.start()
    assert entered.wait(60)
    with session.ray_session():
        may_leave.set()
        first.join()
        assert stub.running
        assert stub.starter.is_alive()  # Ray's processes die with that thread.
    assert (stub.running, len(stub.starts)) == (False, 1)


@pytest.mark.parametrize("users_own", [False, True])
def test_a_call_after_the_shutdown_starts_no_ray(stub, users_own):
    from ray._private.auto_init_hook import auto_init_ray

    stub.running = users_own
    with session.ray_session():
        pass
    assert stub.running == users_own
    stub.running = False
    auto_init_ray()
    assert {} not in stub.starts


@pytest.mark.parametrize(
    "name",
    ["node.Node.start_api_server", "node.Node.start_monitor", "worker.listen_error_messages"],
)
def test_a_ray_that_lacks_a_private_name_is_not_started(stub, name, monkeypatch):
    monkeypatch.delattr(f"ray._private.{name}")
    with pytest.raises(RunError, match=f"no ray._private.{name}"), session.ray_session():
        pass
    assert stub.starts == []


def test_a_ray_that_was_not_tried_is_neither_started_nor_installed(stub, monkeypatch):
    monkeypatch.setattr("ray.__version__", "2.62.0")
    with pytest.raises(RunError, match="has not been tried") as refusal, session.ray_session():
        pass
    assert stub.starts == []
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert str(refusal.value).split("pip install ")[1] in project["dependencies"]


def test_the_object_store_fits_under_a_limit_on_address_space(stub, monkeypatch):
    monkeypatch.setattr("psutil.Process.rlimit", lambda *_: (8 * 10**9, 8 * 10**9))
    with session.ray_session():
        assert stub.starts[0]["object_store_memory"] <= 10**9
