"""Keeps the garbage collector's pauses short. Only for a process that Scalix owns."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

LOADED_OBJECTS = 500_000  # more than a warm start makes; compiling makes more, and is then collected


def freeze_heap() -> None:
    """Call once start-up is done.

    A full collection stops every thread, and would spend several frame periods on Numba's objects alone.
    """
    gc.collect()
    gc.freeze()


@contextmanager
def loading() -> Iterator[None]:
    """Around imports and the like, whose objects last: they are frozen without ever being searched."""
    usual = gc.get_threshold()
    gc.collect()
    gc.set_threshold(LOADED_OBJECTS)
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(*usual)
