"""Users' policies in a form that reaches workers which cannot see their files."""

import hashlib
import inspect
import secrets
import sys
import sysconfig
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from flocklet.agents import python_policy
from flocklet.coordinator import fleet_view
from flocklet.errors import InputError, suggest
from flocklet.files import limits
from flocklet.files.text import read_text, sha256
from flocklet.world.records import Records
from flocklet.world.rules import Rules
from flocklet.world.user_code import describe

Load = Callable[[], Callable[[Any], Any]]

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")


@dataclass(frozen=True)
class PolicyFile:
    """A policy file's text. It is run afresh for each run, so no run sees another's globals."""

    path: str
    source: str
    name: str
    digest: str

    def load(self) -> Any:
        """Run the file and return the function."""
        return getattr(self._module(), self.name)

    def check(self) -> Any:
        """Return the function, or raise `InputError` if the file fails or lacks it."""
        try:
            module = self._module()
        except (Exception, SystemExit) as error:
            raise InputError(f"{self.path}: {describe(error)}. Correct the file.") from error
        functions = [key for key, value in vars(module).items() if callable(value)]
        if self.name not in functions:
            advice = suggest(self.name, functions) if functions else "Define one."
            raise InputError(f"{self.path}: it has no function '{self.name}'. {advice}")
        return getattr(module, self.name)

    def _module(self) -> ModuleType:
        module = ModuleType(f"flocklet_policy_{self.digest[:12]}")
        module.__file__ = self.path
        # Found in sys.modules, the file's classes are pickled by name. A restored memory then holds
        # the very classes that the reloaded function uses, and not copies that compare unequal.
        sys.modules[module.__name__] = module
        exec(compile(self.source, self.path, "exec"), vars(module))
        return module


def read_policy_file(path: Path, name: str) -> PolicyFile:
    """Read the file that defines the function `name`."""
    return PolicyFile(str(path), read_text(path, limits.SETTINGS_BYTES), name, sha256(path))


def check_signature(name: str, function: Any) -> None:
    """Raise `InputError` unless the function can be called with a view alone."""
    try:
        inspect.signature(function, follow_wrapped=False).bind(None)
    except TypeError as error:
        raise InputError(
            f"The policy '{name}' cannot be called ({error}). Give it one parameter, the view."
        ) from None
    except ValueError:
        return  # Compiled code may not tell its signature.


def make_distributed(
    name: str, load: Load, rules: Rules, members: Records
) -> python_policy.PythonPolicy:
    """Make a squad's policy from a user's function."""
    return python_policy.PythonPolicy(name, load(), rules, members)


def make_central(name: str, load: Load, rules: Rules) -> fleet_view.PythonPolicy:
    """Make the coordinator's policy from a user's function."""
    return fleet_view.PythonPolicy(name, load(), rules)


def pickled_for_workers(value: object) -> bytes:
    """Pickle a value that may hold users' functions, with the code of their own modules inside."""
    theirs = [module for module in list(sys.modules.values()) if _is_users(module)]
    already = cloudpickle.list_registry_pickle_by_value()
    added = {module.__name__: module for module in theirs if module.__name__ not in already}
    for module in added.values():
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise InputError(
            f"The policy cannot be sent to Ray's workers: {error}. "
            "Keep open files, locks and the like out of it, or put it in a file."
        ) from error
    finally:
        for module in added.values():
            cloudpickle.unregister_pickle_by_value(module)


def function_digest(function: object) -> str:
    """Fingerprint a function with all that it refers to. One that defies this never matches."""
    try:
        return hashlib.sha256(pickled_for_workers(function)).hexdigest()
    except InputError:
        return secrets.token_hex(32)


def _is_users(module: object) -> bool:
    """Tell whether a module is neither installed, nor Python's, nor Flocklet's."""
    if type(module) is not ModuleType or sys.modules.get(module.__name__) is not module:
        return False
    file = vars(module).get("__file__")
    if not isinstance(file, str) or not file.endswith(".py"):
        return False
    installed = "site-packages" in file or "dist-packages" in file
    standard = file.startswith(_STANDARD_LIBRARY)
    return not (installed or standard or module.__name__.partition(".")[0] == "flocklet")
