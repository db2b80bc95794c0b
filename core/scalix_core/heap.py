"""Keeps the garbage collector's pauses short."""

import gc


def freeze_heap() -> None:
    """Call once start-up is done, in a process that Scalix owns.

    A full collection stops every thread, and would spend several frame periods on Numba's objects alone.
    """
    gc.collect()
    gc.freeze()
