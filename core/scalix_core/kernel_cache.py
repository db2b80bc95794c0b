"""Loads compiled kernels without first loading the compiler."""

from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

INTERNALS = ("_load_overload", "_guard_against_spurious_io_errors")


class _QuickCache(FunctionCache):
    """Numba's own imports all that it can compile before each load. Machine code needs only the runtime."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def load_quickly(dispatcher: Any) -> Any:
    """A Numba with other internals keeps its own way."""
    cache = getattr(dispatcher, "_cache", None)
    if type(cache) is FunctionCache and all(hasattr(cache, name) for name in INTERNALS):
        cache.__class__ = _QuickCache
    return dispatcher
