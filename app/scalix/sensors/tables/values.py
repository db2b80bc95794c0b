"""Numbers as loggers and spreadsheets spell them. What cannot be read is NaN."""

import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from scalix_core.arrays import Array

GROUPED = r"[-+]?[1-9]\d{{0,2}}({0}\d{{3}})+({1}\d*)?"  # thousands, by their mark and the decimal one


def decimal_mark(columns: Iterable[list[str]]) -> str | None:
    """The mark of the first cell that can be read in only one way. None if "1,234" is all there is."""
    undecided = False
    for cell in (cell for column in columns for cell in column):
        if re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell):
            undecided |= "," in cell
        elif match := re.fullmatch(r"[-+]?(?:\d*([.,])|[\d.]+(,)|[\d,]+(\.))\d+([eE][-+]?\d+)?", cell):
            return match[1] or match[2] or match[3]
    return None if undecided else "."


def numbers(cells: list[str], mark: str) -> Array:
    try:
        values = np.array(
            [float(cell) for cell in cells] if mark == "." else [number(c, mark) for c in cells]
        )
    except ValueError:
        values = np.array([number(cell, mark) for cell in cells])
    return np.where(np.isfinite(values), values, np.nan)


def number(cell: str, mark: str = ".") -> float:
    cell = re.sub(r"^['=]|[\"°]|(?<=\d)[ '’](?=\d{3})", "", unicodedata.normalize("NFKC", cell)).strip()
    if hemisphere := re.fullmatch(r"([NSEW]?) ?([\d.,]+) ?([NSEW]?)", cell):
        cell = ("-" if hemisphere[1] + hemisphere[3] in ("S", "W") else "") + hemisphere[2]
    other = "," if mark == "." else "."
    if other in cell and re.fullmatch(GROUPED.format(re.escape(other), re.escape(mark)), cell):
        cell = cell.replace(other, "")
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan
