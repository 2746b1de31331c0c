"""Reinforcement learning: environments over the simulator, and learned policies for it.

The environments need ``pip install 'flocklet[learn]'``. docs/learning.md is the guide.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flocklet.learning.parallel import parallel_env as parallel_env
    from flocklet.learning.policy import as_policy as as_policy
    from flocklet.learning.rewards import Outcome as Outcome
    from flocklet.learning.vector import vector_env as vector_env

_HOMES = {
    "Outcome": "rewards",
    "as_policy": "policy",
    "parallel_env": "parallel",
    "vector_env": "vector",
}

if not TYPE_CHECKING:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
        try:
            return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        except ModuleNotFoundError as error:
            if error.name not in ("gymnasium", "pettingzoo"):
                raise
            advice = f"{name} needs {error.name}. Run: pip install 'flocklet[learn]'"
            raise ModuleNotFoundError(advice, name=error.name) from None

    def __dir__() -> list[str]:
        return list(_HOMES)
