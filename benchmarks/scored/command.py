"""What the command lines of the benchmark and the ablation share."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from scalix_api.errors import ScalixError

RESULTS = Path("benchmark-results")

Folder = Annotated[Path, typer.Argument(help="Sequence folders, or the KITTI or 7-Scenes downloads.")]
Only = Annotated[str, typer.Option(metavar="A,B", help="These sequences alone.")]
Seeds = Annotated[int, typer.Option(min=0, help="Runs of each, with tracker.seed = 0, 1, ... 0 only prints.")]
Results = Annotated[Path, typer.Option(help="Keeps each run. One that today's code made is not made again.")]


def launch(main: Callable[..., None]) -> None:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command()(main)
    try:
        app()
    except ScalixError as error:
        sys.exit(f"error: {error}")
