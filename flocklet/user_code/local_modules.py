"""A user's own modules, as opposed to installed ones: finding them, and running them from text."""

import ast
import builtins
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")


@dataclass(frozen=True)
class LocalModule:
    """A module's text as it was when the user's file was read."""

    path: str
    source: bytes
    folders: tuple[str, ...] | None
    """Where a package's modules are. None for a plain module."""


def is_local(module: object) -> bool:
    """Tell whether an imported module is neither installed, nor Python's, nor Flocklet's."""
    if type(module) is not ModuleType or sys.modules.get(module.__name__) is not module:
        return False
    file = vars(module).get("__file__")
    return isinstance(file, str) and file.endswith(".py") and _is_own(module.__name__, file)


def find_local(name: str, folders: Sequence[str] = ()) -> ModuleSpec | None:
    """Find a top-level module of the user's, in `folders` first, without importing it."""
    if name in sys.stdlib_module_names:
        return None
    with suppress(ImportError, ValueError):
        spec = PathFinder.find_spec(name, [*folders, *sys.path]) or find_spec(name)
        places = spec and (spec.submodule_search_locations or [spec.origin or ""])
        if places and all(place and _is_own(name, place) for place in places):
            return spec
    return None


def imported_by(source: str, folder: Path) -> dict[str, LocalModule]:
    """Return the user's modules that a file in `folder` imports, directly or through others."""
    PathFinder.invalidate_caches()
    found: dict[str, LocalModule] = {}
    waiting = list(_imports(source, ""))
    while waiting:
        name = waiting.pop(0)
        parent, _, last = name.rpartition(".")
        if name in found or (parent and parent not in found):
            continue
        if parent:
            spec = PathFinder.find_spec(last, found[parent].folders or ())
        else:
            spec = find_local(name, [str(folder.absolute())])
        if spec and (module := _read(spec)):
            found[name] = module
            waiting += _imports(module.source, name if module.folders else parent)
    return found


class PrivateImporter:
    """Serves a user's file its local modules from their text, as submodules of the package `root`.

    So two files may each have a ``helper``, and neither meets a copy that was imported earlier.
    """

    def __init__(self, root: str, modules: Mapping[str, LocalModule]) -> None:
        self.root, self._modules = root, modules
        self._builtins = {**vars(builtins), "__import__": self._import}

    def run(self, source: str, path: str) -> ModuleType:
        """Run the user's file as the package itself, with none of its modules imported yet."""
        for name in list(sys.modules):
            if name.startswith(f"{self.root}."):
                del sys.modules[name]
        others = [each for each in sys.meta_path if getattr(each, "root", None) != self.root]
        sys.meta_path[:] = [self, *others] if self._modules else others
        # Found in sys.modules, the file's classes are pickled by name. A restored memory then holds
        # the very classes that the reloaded function uses, and not copies that compare unequal.
        module = sys.modules[self.root] = ModuleType(self.root)
        module.__package__, module.__path__ = self.root, []
        self._execute(module, source, path)
        return module

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        """Answer Python's import system for the modules under `root`."""
        root, _dot, inner = name.partition(".")
        if root != self.root or inner not in self._modules:
            return None
        loader: Any = self
        spec, folders = ModuleSpec(name, loader), self._modules[inner].folders
        spec.submodule_search_locations = None if folders is None else list(folders)
        return spec

    def create_module(self, _spec: ModuleSpec) -> None:
        """Let Python make the empty module."""

    def exec_module(self, module: ModuleType) -> None:
        """Run a module's text."""
        local = self._modules[module.__name__.partition(".")[2]]
        self._execute(module, local.source, local.path)

    def _execute(self, module: ModuleType, source: str | bytes, path: str) -> None:
        vars(module).update(__file__=path, __builtins__=self._builtins)
        exec(compile(source, path, "exec"), vars(module))

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        top = name.partition(".")[0]
        # Only C code, such as pickle, passes a list, and it then looks the plain name up itself.
        if level or top not in self._modules or fromlist == []:
            return __import__(name, globals, locals, fromlist, level)
        module = __import__(f"{self.root}.{name}", fromlist=fromlist)
        return module if fromlist else sys.modules[f"{self.root}.{top}"]


def _is_own(name: str, path: str) -> bool:
    installed = "site-packages" in path or "dist-packages" in path
    standard = path.startswith(_STANDARD_LIBRARY)
    return not (installed or standard or name.partition(".")[0] == "flocklet")


def _read(spec: ModuleSpec) -> LocalModule | None:
    """Read a module or package. A compiled one has no text, and is left to Python."""
    folders = tuple(spec.submodule_search_locations or ()) or None
    if spec.origin is None:  # A folder without __init__.py.
        return LocalModule("", b"", folders)
    if spec.origin.endswith(".py") and Path(spec.origin).is_file():
        return LocalModule(spec.origin, Path(spec.origin).read_bytes(), folders)
    return None


def _imports(source: str | bytes, package: str) -> Iterator[str]:
    """Yield each name that an import statement may load, a package before its modules."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return  # Running the file reports this, with its line.
    for node in ast.walk(tree):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        base = []
        if isinstance(node, ast.ImportFrom):
            above = package.split(".")
            base = [*above[: len(above) + 1 - node.level if node.level else 0], node.module or ""]
        for alias in node.names:
            parts = ".".join(filter(None, [*base, alias.name])).split(".")
            yield from (".".join(parts[:end]) for end in range(1, len(parts) + 1))
