"""What a Ray worker or actor does first, so that a run there is the same as in the driver."""

import json
import os

from flocklet.runtime.errors import RunError
from flocklet.runtime.kernel_cache import CODE_DIGEST
from flocklet.runtime.version import VERSION

THIS_FLOCKLET = f"{VERSION} (code {CODE_DIGEST[:12]})"
USERS_HOME = "FLOCKLET_USERS_HOME"
"""The variable in which an embedded Ray's workers get the driver's home variables, as JSON."""


def set_up_worker(drivers_flocklet: str) -> None:
    """Raise `RunError` unless this is the driver's Flocklet, and restore the user's home."""
    if drivers_flocklet != THIS_FLOCKLET:
        raise RunError(
            f"A Ray worker has Flocklet {THIS_FLOCKLET}, and the driver has {drivers_flocklet}. "
            "Install the same one on every node, then restart Ray and this program."
        )
    for name, value in json.loads(os.environ.pop(USERS_HOME, "{}")).items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
