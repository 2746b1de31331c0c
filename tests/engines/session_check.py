"""Starts an embedded Ray twice, in a process of its own. It prints only if something is wrong."""

import os
import signal
import sys
from ipaddress import ip_address
from pathlib import Path

import psutil

from flocklet.engines.ray_session import ray_session


def state():
    return dict(os.environ), signal.getsignal(signal.SIGTERM), signal.getsignal(signal.SIGINT)


def check_sockets():
    me = psutil.Process()
    ends = [
        end.ip.removeprefix("::ffff:")
        for process in (me, *me.children(recursive=True))
        for connection in process.net_connections()
        for end in (connection.laddr, connection.raddr)
        if end
    ]
    assert ends
    assert all(ip_address(end).is_loopback for end in ends), set(ends)


def check_session():
    before = state()
    with ray_session(cpus=1):
        import ray

        assert dict(os.environ) == before[0]
        theirs = ray.get(ray.remote(lambda: dict(os.environ)).remote())
        assert (theirs["RAY_AUTH_MODE"], len(theirs["RAY_AUTH_TOKEN"])) == ("token", 64)
        check_sockets()
        worker = ray._private.worker.global_worker
        ray._private.utils.push_error_to_driver(worker, "warning", "chatter", worker.current_job_id)
        with ray_session():
            pass
        assert ray.get(ray.remote(lambda: "still running").remote()) == "still running"
    assert not ray.is_initialized()
    assert state() == before
    assert not Path(theirs["HOME"]).exists()
    return theirs["RAY_AUTH_TOKEN"]


if __name__ == "__main__":
    if sys.argv[1] == "before":
        __import__("ray")
    tokens = [check_session() for _ in range(int(sys.argv[2]))]
    assert len(set(tokens)) == len(tokens)
    # A Ray that the user starts next must be as their own environment makes it.
    assert (sys.platform == "linux") == sys.modules["ray"]._private.ray_constants.ENABLE_RAY_CLUSTER
