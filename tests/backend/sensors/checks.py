import numpy as np

from benchmarks.carried.honesty import error_and_sigma
from scalix_backend.references.reading import Path


def assert_size(reading, size, within):
    """The reading undoes this size, and is neither surer than it should be nor useless."""
    assert reading.reason is None
    error, sigma = error_and_sigma(reading, size)
    assert abs(error) < min(within, 3 * sigma)
    assert sigma < 2 * within


def assert_refused(reading, words):
    assert not len(reading.spans)
    assert words in reading.reason


def degrees_between(first, second):
    return np.degrees(np.arccos(np.clip(first @ second, -1, 1)))


def part(path, start, end):
    kept = (path.timestamps >= start) & (path.timestamps <= end)
    return Path(path.timestamps[kept], path.world_T_camera[kept], path.is_keyframe[kept], path.up)


def during(log, start, end):
    return (log[:, 0] >= start) & (log[:, 0] < end)


def delayed(log, seconds):
    return np.c_[log[:, 0] + seconds, log[:, 1:]]
