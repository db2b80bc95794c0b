"""`scalix triton`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


class Device(StrEnum):
    GPU = "gpu"
    CPU = "cpu"


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="Triton's --model-repository.")],
    device: Annotated[Device, Option(help="For Triton's ONNX backend with batching, or for its Python one.")],
    depth_model: Annotated[
        str | None, Option(metavar="NAME|FILE", envvar="SCALIX_DEPTH_MODEL", help="Another depth network.")
    ] = None,
) -> None:
    """Write the depth network as a Triton model repository."""
    from scalix_depth import triton_repository

    triton_repository.command(folder, triton_repository.Device(device), depth_model)
