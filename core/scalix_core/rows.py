"""Row operations on dataclasses whose fields are arrays of one length."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from scalix_core.arrays import Array

Table = TypeVar("Table")


def single(table: Callable[..., Table], **cells: Any) -> Table:
    """A table of one row."""
    return table(**{name: np.array([cell]) for name, cell in cells.items()})


def take(table: Table, rows: Array | slice) -> Table:
    if isinstance(rows, slice):
        return type(table)(*[column[rows] for column in vars(table).values()])
    rows = rows.nonzero()[0] if rows.dtype == bool else rows
    # `take` is faster than indexing.
    return type(table)(*[column.take(rows, axis=0) for column in vars(table).values()])


def put(table: Table, rows: Array | slice, values: Table) -> None:
    for name, column in vars(table).items():
        column[rows] = getattr(values, name)


def join(tables: Sequence[Table]) -> Table:
    columns = {name: np.concatenate([getattr(table, name) for table in tables]) for name in vars(tables[0])}
    return type(tables[0])(**columns)


def among(ids: Array, others: Array) -> Array:
    """As `np.isin`, in a fifth of its time for a few hundred ids."""
    if not len(others):
        return np.zeros(len(ids), bool)
    ordered = np.sort(others)
    return ordered.take(ordered.searchsorted(ids), mode="clip") == ids


def common(first: Array, second: Array) -> tuple[Array, Array]:
    """The rows of the ids that two arrays of distinct ids share."""
    return np.intersect1d(first, second, assume_unique=True, return_indices=True)[1:]
