"""What a run shows while it works. It all goes to stderr."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

LOG_PERIOD = 10.0  # seconds between lines, where there is no terminal to draw a bar on
REDRAWS = 4  # a second


def say(text: str) -> None:
    with suppress(OSError):  # a closed terminal must not cost the result
        print(text, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(title: str, total: int | None) -> Iterator[Callable[[str], None]]:
    """Gives a function to call after each frame, with a word on how it went."""
    console = Console(stderr=True)
    columns = TextColumn(title), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    bar = Progress(
        *columns,
        TextColumn("{task.description}"),
        console=console,
        transient=True,
        refresh_per_second=REDRAWS,
        disable=not console.is_terminal,
    )
    task, done = bar.add_task("", total=total), 0
    began = logged = time.monotonic()

    def advance(state: str) -> None:
        nonlocal done, logged
        done, now = done + 1, time.monotonic()
        text = f"{done / max(now - began, 1e-3):.0f} fps  {state}".strip()
        bar.update(task, completed=done, description=text)
        if not console.is_terminal and now - logged > LOG_PERIOD:
            say(f"{title}: {done}/{total or '?'} frames, {text}")
            logged = now

    bar.start()
    try:
        yield advance
    finally:
        with suppress(OSError):
            if console.is_terminal:
                bar.stop()
