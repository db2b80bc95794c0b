"""What the command lines of the benchmark and the ablation share."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from scalix_api.errors import InputError, ScalixError

RESULTS = Path("benchmark-results")
STARTS = "0,5,10"  # a later start changes every keyframe, where a seed changes only RANSAC's samples

Folder = Annotated[Path, typer.Argument(help="Sequence folders, or the KITTI or 7-Scenes downloads.")]
Only = Annotated[str, typer.Option(metavar="A,B", help="These sequences alone.")]
Starts = Annotated[str, typer.Option(metavar="A,B", help="The frames to start on. `none` only prints.")]
Seeds = Annotated[int | None, typer.Option(min=0, hidden=True)]  # so many of the starts
Reuse = Annotated[bool, typer.Option("--reuse", help="Keep the runs that other code made, too.")]
Results = Annotated[Path, typer.Option(help="Keeps each run. One that today's code made is not made again.")]


def first_frames(starts: str, most: int | None) -> list[int]:
    words = [] if starts == "none" else [word.strip() for word in starts.split(",")]
    if not all(word.isdecimal() for word in words):
        raise InputError(f"--starts takes frame numbers such as {STARTS}, or none, not '{starts}'")
    return list(dict.fromkeys(map(int, words)))[:most]


def launch(main: Callable[..., None]) -> None:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command()(main)
    try:
        app()
    except ScalixError as error:
        sys.exit(f"error: {error}")
