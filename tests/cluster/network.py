"""Test hosts: namespaces on one bridge, with no route out. Making them needs root.

Each host has its own address, name, processes and disk. All of them lie inside one outer set of
namespaces, which ends with this process and takes every process in it along.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil

from tests.engines.processes import program

UNSHARE = [
    "unshare",
    "--net",
    "--mount",
    "--uts",
    "--pid",
    "--fork",
    "--mount-proc",
    "--kill-child",
]
# The first process of a namespace. It clears away orphans, until its input closes.
HOLD = ["bash", "-c", "echo ready; read"]
SUBNET = "10.77.0."


def why_not():
    """Say why test hosts cannot be made here, or return None if they can."""
    if missing := [
        tool for tool in ("unshare", "nsenter", "ip", "strace") if not shutil.which(tool)
    ]:
        return f"test hosts need {', '.join(missing)}"
    bridge = ["ip", "link", "add", "bridge0", "type", "bridge"]
    tried = subprocess.run([*UNSHARE, *bridge], capture_output=True, text=True, check=False)
    return f"namespaces cannot be made here: {tried.stderr.strip()}" if tried.returncode else None


@dataclass
class Namespaces:
    holder: psutil.Process

    @property
    def enter(self):
        return ["nsenter", f"--target={self.holder.pid}", "--net", "--mount", "--uts", "--pid"]

    def shell(self, script):
        done = subprocess.run([*self.enter, "sh", "-ec", script], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout


@dataclass
class Host(Namespaces):
    name: str
    ip: str
    disk: Path
    """Where the test finds this host's files."""
    home: Path
    """Where the host finds them. The path is the same on all hosts, and hides the others' files."""
    switch: Namespaces
    stack: ExitStack
    traced: bool

    def start(self, *command, **variables):
        """Start a program in the host's home, with this Python's programs on its path."""
        log = tempfile.mkstemp(".trace", dir=self.disk)[1]
        calls = "--trace=connect,bind,sendto,sendmsg,sendmmsg"
        strace = ["strace", "-fqqs0", "--seccomp-bpf", calls, "-o", Path(log).name] * self.traced
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        variables = {"HOME": self.home, "TMPDIR": self.home, "PATH": path, **variables}
        settings = [f"{name}={value}" for name, value in variables.items()]
        inside = ["env", f"--chdir={self.home}", *settings, *strace, *command]
        return self.stack.enter_context(program(*self.enter, *inside))

    def flocklet(self, *arguments, **variables):
        return self.start(sys.executable, "-m", "flocklet", *arguments, **variables)

    def set_link(self, state):
        """Set the link "down" or "up" at the switch, so that no connection is closed."""
        self.switch.shell(f"ip link set {self.name} {state}")

    def socket_calls(self):
        """Each call, address and port that the host's programs have used."""
        pattern = r'(\w+)\(\d+, .*?sin6?_port=htons\((\d+)\),[^"]*"(?:::ffff:)?([^"]+)"'
        texts = (file.read_text() for file in self.disk.glob("*.trace"))
        return {(call, ip, int(port)) for t in texts for call, port, ip in re.findall(pattern, t)}


@contextmanager
def hosts(count, traced=False):
    """Yield the hosts host1, host2 … with the addresses 10.77.0.1, 10.77.0.2 …"""
    with ExitStack() as stack:
        # Short, as Ray's sockets lie below it.
        root = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fh-", dir="/tmp")))
        root.chmod(0o755)
        addresses = {f"host{number}": f"{SUBNET}{number}" for number in range(1, count + 1)}
        known = {"localhost": "127.0.0.1", **addresses}
        (root / "hosts").write_text("".join(f"{ip} {name}\n" for name, ip in known.items()))
        (root / "resolv.conf").write_text("nameserver 127.0.0.1\n")
        switch = Namespaces(stack.enter_context(_holding([])))
        switch.shell(f"""
            ip link add bridge0 type bridge; ip link set bridge0 up
            mount --bind {root}/hosts /etc/hosts
            [ ! -e /etc/resolv.conf ] || mount --bind {root}/resolv.conf /etc/resolv.conf
        """)
        made = []
        for name, ip in addresses.items():
            (root / name).mkdir()
            holder = stack.enter_context(_holding(switch.enter))
            host = Host(holder, name, ip, root / name, root, switch, stack, traced)
            status = Path(f"/proc/{holder.pid}/status").read_text()
            pid_at_switch = re.search(r"NSpid:(.*)", status)[1].split()[-2]
            switch.shell(f"""
                ip link add {name} type veth peer name eth0 netns {pid_at_switch}
                ip link set {name} master bridge0 up
            """)
            host.shell(f"""
                echo {name} > /proc/sys/kernel/hostname
                ip link set lo up; ip address add {ip}/24 dev eth0; ip link set eth0 up
                mount -t tmpfs tmpfs /dev/shm; mount --bind {root / name} {root}
            """)
            made.append(host)
        yield made


@contextmanager
def _holding(enter):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*enter, *UNSHARE, *HOLD], start_new_session=True, **pipes) as outer:
        assert outer.stdout.readline() == "ready\n"
        family = psutil.Process(outer.pid).children(recursive=True)
        yield next(process for process in family if process.name() == "bash")


def start_head(host, *options, **variables):
    """Start a head. Return it, and the address and the variables of the line that it printed."""
    head = host.flocklet("node", "head", *options, **variables)
    line = r"(?:RAY_AUTH_TOKEN=(\w+) )?flocklet node (\S+)\n"
    token, address = head.wait_for(lambda: re.search(line, head.output), "the head").groups()
    return head, address, {"RAY_AUTH_TOKEN": token or variables["RAY_AUTH_TOKEN"]}


def wait_until_joined(*nodes):
    for node in nodes:
        node.wait_for(lambda node=node: "Joined" in node.output, "a node to join")
