"""Users' policies in a form that reaches workers which cannot see their files."""

import hashlib
import inspect
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np

from flocklet.agents import python_policy
from flocklet.agents.policy import DistributedPolicy, LearnedPolicy
from flocklet.coordinator import fleet_view
from flocklet.files import limits
from flocklet.files.text import read_text, sha256
from flocklet.runtime.errors import InputError, suggest
from flocklet.user_code.calling import describe
from flocklet.user_code.local_modules import LocalModule, PrivateImporter, imported_by, is_local
from flocklet.world.moves import toward
from flocklet.world.ragged import Ragged
from flocklet.world.records import Records
from flocklet.world.rules import Rules

Load = Callable[[], Callable[[Any], Any]]


@dataclass(frozen=True)
class PolicyFile:
    """A policy file's text, and that of the user's modules which it imports.

    They are run afresh for each run, so no run sees another's globals.
    """

    path: str
    source: str
    name: str
    sha256: str
    modules: Mapping[str, LocalModule]

    @property
    def digest(self) -> str:
        """The SHA-256 of the file, or of the file and its modules if it has any."""
        texts = sorted((name, module.source) for name, module in self.modules.items())
        both = ascii([self.sha256, texts]).encode()
        return hashlib.sha256(both).hexdigest() if texts else self.sha256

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
        importer = PrivateImporter(f"flocklet_policy_{self.digest[:12]}", self.modules)
        return importer.run(self.source, self.path)


def read_policy_file(path: Path, name: str) -> tuple[PolicyFile, Any]:
    """Return the file and its function `name`, or raise `InputError`."""
    source, folder = read_text(path, limits.SETTINGS_BYTES), path.resolve().parent
    file = PolicyFile(str(path), source, name, sha256(path), imported_by(source, folder))
    function = file.check()
    # Running the file may have added to sys.path the folder of some of its imports.
    return replace(file, modules=imported_by(source, folder)), function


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


def make_distributed(name: str, load: Load, rules: Rules, members: Records) -> DistributedPolicy:
    """Make a squad's policy from a user's function."""
    if isinstance(function := load(), LearnedPolicy):
        return function.for_squad(name, rules, members)
    # No built-in policy loads these two kernels, and in an actor the first slot would be timed
    # with them.
    none = np.empty(0, np.int64)
    Ragged(none, none, np.empty(0, np.uint32)).joined(none)
    toward(members.take(none), np.empty((0, 3)), rules, rules.safe)
    return python_policy.PythonPolicy(name, function, rules, members)


def make_central(name: str, load: Load, rules: Rules) -> fleet_view.PythonPolicy:
    """Make the coordinator's policy from a user's function."""
    return fleet_view.PythonPolicy(name, load(), rules)


def pickled_for_workers(value: object) -> bytes:
    """Pickle a value that may hold users' functions, with the code of their own modules inside."""
    theirs = [module for module in list(sys.modules.values()) if is_local(module)]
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
