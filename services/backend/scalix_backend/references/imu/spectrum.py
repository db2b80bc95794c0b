"""Weights for residuals whose errors are correlated in time, in a way that depends on the footage.

A pose's jitter, differenced twice, is all at high frequencies. A drifting tilt lets gravity leak in at low
ones. In a cosine transform both are nearly independent, and each band's variance can be read off the
residuals themselves.
"""

import numpy as np

from scalix_core.arrays import Array

NARROWEST_BAND = 7  # frequencies that share a variance
BANDS = 8
DRIFT_BELOW = 0.1  # Hz, where the least noise starts to grow as a random walk's does


def variances(residuals: Array, seconds: float, least_sigma: float) -> Array:
    """(T,), by frequency, of residuals (T, 3) that cover so many seconds."""
    power = (transform(residuals) ** 2).mean(axis=1)
    band = np.ones(min(max(NARROWEST_BAND, len(power) // BANDS), len(power)))
    smooth = np.convolve(power, band, "same") / np.convolve(np.ones(len(power)), band, "same")
    hertz = np.arange(len(power)).clip(1) / (2 * seconds)
    return np.maximum(smooth, least_sigma**2 * (1 + (DRIFT_BELOW / hertz) ** 2))


def transform(columns: Array) -> Array:
    from scipy.fft import dct  # here, since it is slow to import and few runs have an IMU

    return dct(columns, axis=0, norm="ortho")


def weigh(columns: Array, variance: Array) -> Array:
    """The information matrix times these columns (T, 3, C)."""
    from scipy.fft import idct

    return idct(transform(columns) / variance[:, None, None], axis=0, norm="ortho")
