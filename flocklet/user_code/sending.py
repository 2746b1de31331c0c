"""Sending users' functions to workers."""

import sys

import cloudpickle

from flocklet.runtime.errors import InputError
from flocklet.user_code.local_modules import is_local


def pickled_for_workers(value: object, what: str = "The policy") -> bytes:
    """Pickle a value that may hold users' functions, with the code of their own modules inside."""
    theirs = [module for module in list(sys.modules.values()) if is_local(module)]
    already = cloudpickle.list_registry_pickle_by_value()
    added = {module.__name__: module for module in theirs if module.__name__ not in already}
    for module in added.values():
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(value))
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{what} cannot be sent to Ray's workers: {error}. "
            "Keep open files, locks and the like out of it, or put it in a file."
        ) from error
    finally:
        for module in added.values():
            cloudpickle.unregister_pickle_by_value(module)
