"""Figures as Markdown."""

import math
from collections.abc import Iterable, Sequence

MISSING = "–"


def table(title: str, heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Empty if there are no rows."""
    lines = [f"| {' | '.join(row)} |" for row in rows]
    head = [f"### {title}", "", f"| {' | '.join(heading)} |", "|---" * len(heading) + "|"]
    return "\n".join(head + lines) if lines else ""


def page(parts: Iterable[str]) -> str:
    return "\n\n".join(filter(None, parts)) or "There are no results yet."


def figure(value: float, form: str) -> str:
    return MISSING if math.isnan(value) else format(value, form)


def metres(value: float) -> str:
    return figure(value, ".3f" if value < 1 else ".2f")
