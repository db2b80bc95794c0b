"""Loads compiled kernels without first loading the compiler, and never one that is out of date."""

import hashlib
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

INTERNALS = ("_load_overload", "_guard_against_spurious_io_errors", "_index_key", "_py_func")


class _QuickCache(FunctionCache):
    """Numba's own imports all that it can compile before each load. Machine code needs only the runtime."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), _ingredients(self._py_func)


@cache
def _ingredients(function: Any) -> str:
    """A digest of the kernels and constants that are compiled into this one.

    Numba looks only at a kernel's own file, and its cache outlives an upgrade or a `git pull`.
    """
    names, digest = function.__code__.co_names, hashlib.sha256(_source(function.__code__.co_filename))
    used = [function.__globals__.get(name) for name in names]
    used += [vars(module).get(name) for module in used if isinstance(module, ModuleType) for name in names]
    for value in used:
        if isinstance(value, int | float | tuple | np.ndarray):
            digest.update(value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode())
        elif type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__"):
            digest.update(b"" if value.__wrapped__ is function else _ingredients(value.__wrapped__).encode())
    return digest.hexdigest()


@cache
def _source(file: str) -> bytes:
    return hashlib.sha256(Path(file).read_bytes()).digest()


def load_quickly(dispatcher: Any) -> Any:
    """A Numba with other internals keeps its own way."""
    cache = getattr(dispatcher, "_cache", None)
    if type(cache) is FunctionCache and all(hasattr(cache, name) for name in INTERNALS):
        cache.__class__ = _QuickCache
    return dispatcher
