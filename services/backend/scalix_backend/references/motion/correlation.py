"""At which offsets two series look alike, found for all offsets at once."""

import numpy as np

from scalix_backend.references.motion.series import Series
from scalix_core.arrays import Array

MOST_CELLS = 2**16  # of the grid, along the path and to either side of it
FEWEST = 6  # samples that can show a likeness
PEAKS = 4


def peaks(seen: Series, logged: Series, step: float) -> list[float]:
    """The offsets at which the two correlate best, after the best rotation of one onto the other."""
    start, end = seen.times[[0, -1]]
    step = max(step, (end - start) / MOST_CELLS)
    first, last = logged.times[[0, -1]].clip(start - MOST_CELLS * step, end + MOST_CELLS * step)
    (a, has_a), (b, has_b) = _on_grid(seen, start, end, step), _on_grid(logged, first, last, step)
    fewest = max(FEWEST, min(has_a.sum(), has_b.sum()) / 3)
    if min(has_a.sum(), has_b.sum()) < fewest:
        return []
    size = min(k << ((len(a) + len(b)) // k).bit_length() for k in (1, 3, 5, 9, 15))  # quick to transform
    lags = np.arange(1 - len(a), len(b))

    def sums(x: Array, y: Array) -> Array:
        """(lags, columns of x, columns of y)."""
        product = np.fft.rfft(x, size, axis=0).conj()[:, :, None] * np.fft.rfft(y, size, axis=0)[:, None]
        return np.fft.irfft(product, size, axis=0)[lags]

    count = sums(has_a, has_b).clip(1)
    sum_a, sum_b = sums(a, has_b), sums(has_a, b)
    cross = sums(a, b) - sum_a * sum_b / count
    power_a = sums((a**2).sum(1, keepdims=True), has_b) - (sum_a**2).sum(1, keepdims=True) / count
    power_b = sums(has_a, (b**2).sum(1, keepdims=True)) - (sum_b**2).sum(2, keepdims=True) / count
    explained = _nuclear_norm(cross) ** 2 / (power_a * power_b).ravel().clip(1e-30)
    score = np.where(count.ravel() >= fewest, -count.ravel() * np.log(1 - explained.clip(0, 0.999)), 0)
    tops = 1 + np.flatnonzero((score[1:-1] > score[:-2]) & (score[1:-1] >= score[2:]))
    return (first - start + step * lags[tops[np.argsort(-score[tops], kind="stable")[:PEAKS]]]).tolist()


def _on_grid(series: Series, start: float, end: float, step: float) -> tuple[Array, Array]:
    """The values with wild ones cut short and 0 for none, and a column that is 1 where there is one."""
    edges = np.arange(start, end, step)
    values = series.mean(edges[:-1], edges[1:])
    known, values = np.isfinite(values[:, :1]), np.nan_to_num(values)
    if known.any():
        sizes = np.linalg.norm(values, axis=1, keepdims=True).clip(1e-30)
        values *= np.minimum(1, 2 * np.quantile(sizes[known], 0.95) / sizes)
    return values, known.astype(float)


def _nuclear_norm(matrices: Array) -> Array:
    """Of 3×3 matrices, exact up to rank 2 and far cheaper than their SVDs. Of 1×1 ones, the positive part."""
    if matrices.shape[1] == 1:
        return matrices.ravel().clip(0)
    cofactors = np.cross(matrices, np.roll(matrices, 1, axis=1))
    return np.sqrt((matrices**2).sum(axis=(1, 2)) + 2 * np.linalg.norm(cofactors, axis=(1, 2)))
