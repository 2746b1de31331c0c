"""A user's file, in a form that reaches workers which cannot see it."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any

from flocklet.files import limits
from flocklet.files.text import read_text, sha256
from flocklet.runtime.errors import InputError, suggest
from flocklet.user_code.calling import describe
from flocklet.user_code.local_modules import LocalModule, PrivateImporter, imported_by


@dataclass(frozen=True)
class SourceFile:
    """A file's text, and that of the user's modules which it imports.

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


def read_source_file(path: Path, name: str) -> tuple[SourceFile, Any]:
    """Return the file and its function `name`, or raise `InputError`."""
    source, folder = read_text(path, limits.SETTINGS_BYTES), path.resolve().parent
    file = SourceFile(str(path), source, name, sha256(path), imported_by(source, folder))
    function = file.check()
    # Running the file may have added to sys.path the folder of some of its imports.
    return replace(file, modules=imported_by(source, folder)), function
