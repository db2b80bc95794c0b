"""`scalix map`: look into map files, export them and join them."""

import math
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scalix.cli.run import FRAME_HELP
from scalix_api.errors import InputError

if TYPE_CHECKING:
    from scalix_core.results import SiteInfo

command = typer.Typer(no_args_is_help=True, help="Look into map files, export them and join them.")
MapFile = Annotated[Path, typer.Argument(help="A map file, such as out/map.scalix.")]


@command.command()
def info(file: MapFile, as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False) -> None:
    """List the maps in a file, with their keyframes and robots."""
    from scalix.writers import strict_json
    from scalix_backend.offline.maps import read_site

    site = read_site(file)
    print(strict_json.dumps({"maps": [asdict(m) for m in site.maps]}) if as_json else _describe(file, site))


@command.command()
def export(
    file: MapFile,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    frame: Annotated[str, typer.Option(metavar="NAME", help=FRAME_HELP, show_default=False)] = "camera",
    occupancy: Annotated[bool, typer.Option("--occupancy", help="Also write a grid for Nav2.")] = False,
) -> None:
    """Write each robot's trajectory in TUM format, and the points."""
    from scalix.job.options import check_frame
    from scalix.writers.export import write_export
    from scalix_backend.offline.maps import export_maps

    check_frame(frame)
    if not (maps := export_maps(file)):
        raise InputError(f"{file} holds no keyframes yet, so there is nothing to export")
    written, notes = write_export(out, maps, frame, file if occupancy else None)
    for path in written:
        print(_printable(str(path)))
    for note in notes:
        print(f"note: {note}", file=sys.stderr)


@command.command()
def merge(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Two or more map files. They are left as they are."),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The map file to make.")],
) -> None:
    """Put several files into one, and join their maps where they overlap."""
    from scalix_backend.offline.maps import merge_files
    from scalix_core.config import Config

    if len(files) < 2:
        raise InputError("a merge needs at least two map files")
    if len({file.resolve() for file in files}) < len(files):
        raise InputError("a map file is named twice")
    site = merge_files(files, out, Config().backend)
    print(_describe(out, site))
    if len(site.maps) > 1:
        print("These maps share no place that could be recognised, so each keeps its own frame.")


def _describe(file: Path, site: "SiteInfo") -> str:
    from scalix.writers.cautions import counted

    lines = [f"{file}: {counted(len(site.maps), 'map')}"]
    for m in site.maps:
        scale = f"±{m.scale_sigma:.1%}" if math.isfinite(m.scale_sigma) else "unknown"
        lines.append(
            f"  map {m.map_id}: {counted(m.keyframes, 'keyframe')}, {counted(m.loops, 'loop')}, "
            f"scale {scale}, made by {', '.join(m.robots)}"
        )
    return "\n".join(map(_printable, lines))


def _printable(text: str) -> str:
    """Names come from a file that anyone may have made, and must not steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)
