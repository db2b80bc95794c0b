"""A table's cell from the runs of one sequence: their median, and in brackets their range."""

import math
from collections.abc import Callable

from benchmarks.scored.ledger import Record, median
from benchmarks.scored.markdown import figure, metres

Cell = Callable[[list[Record]], str]
SHARED = "*"


def spread(key: str, form: str | Callable[[float], str] = metres) -> Cell:
    text = (lambda value: figure(value, form)) if isinstance(form, str) else form

    def cell(runs: list[Record]) -> str:
        values = [run[key] for run in runs if run.get(key) is not None] or [math.nan]
        least, most = text(min(values)), text(max(values))
        return text(median(runs, key)) + (f" ({least} to {most})" if least != most else "")

    return cell


def alone(runs: list[Record]) -> list[Record]:
    return [run for run in runs if not run.get("shared")]


def least_disturbed(runs: list[Record]) -> list[Record]:
    return alone(runs) or runs


def mark(runs: list[Record]) -> str:
    return SHARED if runs and not alone(runs) else ""


def clocked(key: str, form: str) -> Cell:
    """A figure of the wall clock, which only a run that had the machine to itself gives."""
    return lambda runs: spread(key, form)(alone(runs))


def cost(key: str, form: str) -> Cell:
    """CPU time or memory, which another run beside it changes little."""
    return lambda runs: spread(key, form)(least_disturbed(runs)) + mark(runs)
