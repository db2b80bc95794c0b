"""Progress: a bar on a terminal, and a line now and then in a log."""

import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

from rich.console import Console
from rich.progress import Progress

LOG_EVERY = 30.0  # seconds

Item = TypeVar("Item")


def track(items: Sequence[Item], title: str, done: int = 0) -> Iterator[Item]:
    """`done` counts the items that an earlier run finished."""
    console = Console(stderr=True, highlight=False)
    total = done + len(items)
    if done:
        console.print(f"{title}: {'resuming' if items else 'already done'}")
    start = logged = time.monotonic()
    with Progress(console=console, disable=not console.is_terminal or not items) as bar:
        task = bar.add_task(title, total=total, completed=done)
        for count, item in enumerate(items, 1):
            yield item
            bar.advance(task)
            if not console.is_terminal and (time.monotonic() - logged > LOG_EVERY or count == len(items)):
                logged = time.monotonic()
                left = (logged - start) / count * (len(items) - count)
                console.print(f"{title}: {done + count}/{total}, {left / 60:.0f} min left")
