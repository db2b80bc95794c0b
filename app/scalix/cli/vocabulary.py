"""`scalix vocabulary`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="Every .jpg image below it is used.")],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write it here, and leave the installed one as it is.")
    ] = None,
) -> None:
    """Train the vocabulary by which places are recognised, and replace the installed one."""
    from scalix.vocabulary import train

    train(folder, out)
