"""`scalix rescale`."""

from pathlib import Path
from typing import Annotated

import typer

SIGMA_HELP = "The sigma of the measured distance, as the report gives it; 3% of it by default."


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run.", show_default=False)],
    measured: Annotated[float, typer.Option(metavar="M", help="A distance as the run has it.")],
    true: Annotated[float, typer.Option(metavar="M", help="What that distance really is, in metres.")],
    sigma: Annotated[float | None, typer.Option(metavar="M", help=SIGMA_HELP, show_default=False)] = None,
) -> None:
    """Resize every file of a run by a known distance, and keep the old ones."""
    from scalix.rescale.distance import Distance
    from scalix.rescale.run import rescale_run

    print("\n".join(rescale_run(folder, Distance.checked(measured, true, sigma))))
