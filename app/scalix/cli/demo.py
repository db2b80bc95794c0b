"""`scalix demo`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")] = Path("out"),
    view: Annotated[bool, typer.Option("--view", help="Watch it live in Rerun.")] = False,
) -> None:
    """Track a walk through a rendered room, and compare the result with the truth."""
    from scalix.job.options import Options
    from scalix.job.run import run_job
    from scalix.scenes.demo import demo_footage

    run_job(demo_footage(), Options(out=out, view=view))
