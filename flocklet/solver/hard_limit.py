"""Solve a large program in a process of its own, which can be ended when HiGHS overruns its limit.

HiGHS does not look at the clock in parts of its setup and presolve. On some hundred thousand
variables, they take tens of seconds.
"""

import logging
import math
import os
import pickle
import subprocess
import sys
import time
from typing import Any

from flocklet.runtime.errors import RunError
from flocklet.solver.highs import Solution, solve
from flocklet.solver.program import Program

SMALL = 25_000
"""Variables. Below this, HiGHS overruns by less than it takes to start a process."""
GRACE = 1.08
"""The process is ended at this multiple of the limit."""


def solve_in_time(program: Program, *, time_limit: float, **keywords: Any) -> Solution:
    """Do as `solve` does. If the solver has to be ended, the status is ``timeout``."""
    if len(program.cost) < SMALL or time_limit > 1e6:
        return solve(program, time_limit=time_limit, **keywords)
    began = time.time()
    task = pickle.dumps((program, began + time_limit, keywords))
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=task,
            capture_output=True,
            timeout=max(began + GRACE * time_limit - time.time(), 0),
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            check=False,
        )
    except subprocess.TimeoutExpired:
        return Solution("timeout", None, math.inf, -math.inf)
    said = done.stderr.decode(errors="replace").strip()
    if done.returncode:
        cause = said.rpartition("\n")[2]
        raise RunError(f"The solver's process failed: {cause or 'it may have run out of memory'}.")
    if said:
        logging.getLogger("flocklet").warning(said)
    solution: Solution = pickle.loads(done.stdout)
    return solution


if __name__ == "__main__":
    given, end, more = pickle.load(sys.stdin.buffer)
    pickle.dump(solve(given, time_limit=max(end - time.time(), 0), **more), sys.stdout.buffer)
