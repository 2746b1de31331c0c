"""A hash of a function and all that it refers to, which is the same in every process.

A pickle will not do: it holds file names, line numbers, random ids of classes, and sets in the
order of this process's string hashes.
"""

import dis
import hashlib
import logging
import secrets
import sys
from collections import ChainMap
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, reduce
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
from numba.extending import is_jitted

from flocklet.user_code.local_modules import find_local, is_local

Seen = ChainMap[int, tuple[int, object]]
"""By id, each object's number, and the object itself so that its id is not used again."""

_ATOMS = (type(None), bool, int, float, complex, str)
_CODE = ("code", "consts", "names", "varnames", "freevars", "cellvars", "exceptiontable", "flags")
_ARGUMENTS = ("argcount", "posonlyargcount", "kwonlyargcount")
_BOOKKEEPING = {
    *("__annotations__", "__builtins__", "__cached__", "__dict__", "__doc__", "__file__"),
    *("__firstlineno__", "__loader__", "__module__", "__path__", "__slotnames__", "__spec__"),
    *("__static_attributes__", "__warningregistry__", "__weakref__", "_abc_impl"),
}
"""What Python itself keeps in a module or class."""
_HASHED_AS = {
    "flocklet.runtime.errors": "flocklet.errors",
    "flocklet.user_code.cloudlet": "flocklet.world.cloudlet",
    "flocklet.user_code.devices": "flocklet.world.device_list",
    "flocklet.user_code.fleet_view": "flocklet.coordinator.fleet_view",
    "flocklet.user_code.view": "flocklet.agents.view",
}
"""The modules of public classes as version 0.3.0 called them, so that its runs stay valid."""


def function_digest(function: object, name: str) -> str:
    """Return the SHA-256 of a function's code and values. One that defies this never matches."""
    try:
        return _digest(function, ChainMap()).hex()
    except Exception as error:
        logging.getLogger("flocklet").warning(
            f"The function '{name}' cannot be hashed ({error}), so its stored runs are never "
            "reused. Put it in a file and name it as FILE.py:FUNCTION."
        )
        return secrets.token_hex(32)


def _digest(value: Any, seen: Seen) -> bytes:
    kind = type(value)
    if kind in _ATOMS:
        content = ascii(value).encode()
    elif kind in (bytes, bytearray):
        content = bytes(value)
    elif kind is tuple:
        content = b"".join([_digest(part, seen) for part in value])
    elif isinstance(value, set | frozenset):
        # Each member starts from the same objects seen, so their order cannot matter.
        content = b"".join(sorted(_digest(member, seen.new_child()) for member in value))
    elif id(value) in seen:
        content = b"seen %d" % seen[id(value)][0]
    else:
        seen[id(value)] = sum(map(len, seen.maps)), value
        content = _digest(_parts(value), seen)
    return hashlib.sha256(kind.__name__.encode() + b"\0" + content).digest()


def _parts(value: Any) -> tuple[Any, ...]:
    """Return what a value consists of. What is installed counts by its name alone."""
    if type(value) is list:
        return tuple(value)
    if type(value) is dict:
        return tuple(value.items())
    if isinstance(value, ModuleType):
        return _members(value) if _is_users(value) else (value.__name__,)
    if isinstance(value, type | FunctionType) and _is_installed(value):
        return _HASHED_AS.get(value.__module__, value.__module__), value.__qualname__
    if isinstance(value, type):
        return value.__name__, type(value), value.__bases__, _members(value)
    if isinstance(value, FunctionType):
        closure, defaults = value.__closure__, (value.__defaults__, value.__kwdefaults__)
        return value.__code__, defaults, closure, vars(value), *_globals_used(value, value.__code__)
    if isinstance(value, CodeType):
        return tuple(getattr(value, f"co_{name}") for name in (*_CODE, *_ARGUMENTS))
    if is_jitted(value):
        return value.py_func, value.targetoptions
    if "torch" in sys.modules and sys.modules["torch"].is_tensor(value):
        # Its pickle holds the address of its memory.
        return str(value.dtype), value.detach().cpu().double().numpy()
    return _as_pickled(value)


def _as_pickled(value: Any) -> tuple[Any, ...]:
    if isinstance(value, cached_property):  # In Python 3.11 it holds a lock.
        return (value.func,)
    reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
    reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(reduced, str):  # A name, behind which `functools.cache` hides the user's code.
        return reduced, getattr(value, "__wrapped__", None)
    return (*reduced[:3], *(tuple(items or ()) for items in reduced[3:5]))


def _members(owner: object) -> tuple[Any, ...]:
    return tuple((key, vars(owner)[key]) for key in sorted(vars(owner).keys() - _BOOKKEEPING))


def _is_users(module: ModuleType) -> bool:
    """A script or notebook, a local module, a folder of them, or a module made by hand."""
    name = module.__name__
    if name == "__main__" or sys.modules.get(name) is not module:
        return True
    is_folder = hasattr(module, "__path__") and vars(module).get("__file__") is None
    return bool(find_local(name.partition(".")[0])) if is_folder else is_local(module)


def _is_installed(value: Any) -> bool:
    module = sys.modules.get(value.__module__)
    if module is None or _is_users(module):
        return False
    with suppress(AttributeError):
        if reduce(getattr, value.__qualname__.split("."), module) is value:
            return True
    return isinstance(value, type) and not value.__flags__ & 1 << 9  # Written in C: no heap type.


def _globals_used(function: FunctionType, code: CodeType) -> Iterator[object]:
    """Yield the globals that the code reads, and the user's modules that it imports."""
    scope = function.__globals__
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for at, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in scope:
            yield step.argval, scope[step.argval]
        elif step.opname == "IMPORT_NAME":
            level, names = steps[at - 2].argval, steps[at - 1].argval
            if level or find_local(step.argval.partition(".")[0]):
                with suppress(ImportError):
                    yield __import__(step.argval, scope, None, names, level)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _globals_used(function, constant)
