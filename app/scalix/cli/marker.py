"""`scalix marker`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def command(
    side: Annotated[float, Argument(help="Of the black square, in metres; 0.15 fits A4 and Letter.")],
    number: Annotated[int, Option("--id", help="Give each print in a place its own.")] = 0,
    out: Annotated[Path | None, Option(metavar="FILE", help="marker-ID.svg by default.")] = None,
) -> None:
    """Draw a marker to print, for `scalix run --marker`."""
    from scalix.marker import marker_svg

    out, drawing = out or Path(f"marker-{number}.svg"), marker_svg(side, number)
    with out.open("x", encoding="utf-8") as file:
        file.write(drawing)
    print(f"Print {out} at 100%, lay it flat, and measure the black square with a ruler.")
