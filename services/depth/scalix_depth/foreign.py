"""Someone else's metric depth model, run by its description."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from scalix_api.errors import InputError, UnavailableError
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_depth.cache import cache_folder
from scalix_depth.description import (
    DESCRIPTION_SUFFIXES,
    METRIC3D,
    METRIC3D_DESCRIPTION,
    Description,
    parse_description,
    read_description,
)
from scalix_depth.grid import resized_rgb
from scalix_depth.network.download import hub_file
from scalix_depth.runner import Runner, Tensor, signature

METRIC3D_SOURCE = ("onnx-community/metric3d-vit-small", "onnx/model.onnx")
FARTHEST = 1e4  # metres; beyond this is no depth


@dataclass(frozen=True)
class ForeignModel:
    path: Path
    description: Description
    input: Tensor
    output: Tensor

    def depth(self, runner: Runner, image: Array, camera: Camera) -> Array:
        """Metres, spanning the image, 0 for none."""
        about = self.description
        width, height = about.width, about.height
        if about.resize == "pad":
            ratio = min(height / camera.height, width / camera.width)
            width, height = max(round(camera.width * ratio), 1), max(round(camera.height * ratio), 1)
        top, left = (about.height - height) // 2, (about.width - width) // 2
        inside = np.s_[top : top + height, left : left + width]

        canvas: Array = np.full((about.height, about.width, 3), about.padding, np.float32)
        canvas[inside] = resized_rgb(image, (width, height))[..., :: 1 if about.channels == "rgb" else -1]
        canvas = (canvas - np.array(about.mean, np.float32)) / np.array(about.std, np.float32)
        batch = (canvas.transpose(2, 0, 1) if about.layout == "nchw" else canvas)[None]
        answer = runner.run({self.input.name: np.ascontiguousarray(batch, self.input.dtype)})[
            self.output.name
        ]

        if (values := np.squeeze(answer)).ndim != 2:
            raise InputError(
                f"{self.path}: '{self.output.name}' has shape {answer.shape}, not that of one map"
            )
        if np.isnan(values).all():
            raise UnavailableError(f"{self.path.name} gave values that are not numbers")
        metres = self._metres(values.astype(np.float32), camera.resized(width, height).focal)
        padded = cv2.resize(metres, (about.width, about.height), interpolation=cv2.INTER_NEAREST_EXACT)
        return padded[inside].copy()

    def record(self) -> dict[str, Any]:
        """What heads that were fitted for this model store about it."""
        onnx = METRIC3D if self.description.onnx == METRIC3D else str(self.path.resolve())
        return {"description": self.description.model_dump() | {"onnx": onnx}, "sha256": _checksum(self.path)}

    def _metres(self, values: Array, focal: float) -> Array:
        about = self.description
        with np.errstate(all="ignore"):
            if about.encoding != "depth":
                values = np.exp(values) if about.encoding == "log" else 1 / values
            metres = values * (focal / (about.canonical_focal or focal) / about.units_per_metre)
        return np.where((metres > 0) & (metres < FARTHEST), metres, np.float32(0))


def load_foreign(spec: str) -> ForeignModel:
    """`spec` is Metric3D's name, a description, or an ONNX file with its description beside it."""
    if spec == METRIC3D:
        return _opened(_metric3d_file(), METRIC3D_DESCRIPTION)
    path = Path(spec).expanduser()
    if path.suffix.lower() in DESCRIPTION_SUFFIXES:
        description = read_description(path)
        if description.onnx == METRIC3D:
            return _opened(_metric3d_file(), description)
        return _opened(path.parent / (description.onnx or f"{path.stem}.onnx"), description)
    for beside in map(path.with_suffix, DESCRIPTION_SUFFIXES):
        if beside.is_file():
            return _opened(path, read_description(beside))
    raise InputError(f"{path} needs {path.stem}.yaml beside it, with width, height and canonical_focal")


def recalled(record: dict[str, Any], heads: Path) -> ForeignModel:
    """The model that the heads were fitted for: where it was then, or now beside them."""
    description = parse_description(record.get("description"), heads)
    if description.onnx == METRIC3D:
        places = [_metric3d_file()]
    else:
        places = [heads.with_name(Path(str(description.onnx)).name), Path(str(description.onnx))]
    for path in places:
        if path.is_file() and _checksum(path) == record.get("sha256"):
            return _opened(path, description)
    raise InputError(f"{heads} holds heads for {places[-1]}, which is missing or has changed")


def _metric3d_file() -> Path:
    return hub_file(*METRIC3D_SOURCE, cache_folder() / f"{METRIC3D}.onnx", _is_onnx)


def _is_onnx(path: Path) -> bool:
    try:
        signature(path)
    except InputError:
        return False
    return True


def _opened(path: Path, about: Description) -> ForeignModel:
    inputs, outputs = signature(path)
    if len(inputs) != 1:
        raise InputError(f"{path} takes {', '.join(tensor.name for tensor in inputs)}, not just an image")
    wanted = (
        (1, 3, about.height, about.width) if about.layout == "nchw" else (1, about.height, about.width, 3)
    )
    shape = inputs[0].shape or wanted
    if len(shape) != len(wanted) or any(size not in (None, w) for size, w in zip(shape, wanted, strict=True)):
        raise InputError(f"{path} takes an input of shape {shape}, but its description says {wanted}")
    names = [tensor.name for tensor in outputs]
    name = about.output or next((name for name in names if "depth" in name.lower()), names[0])
    if name not in names:
        raise InputError(f"{path} has no output '{name}', only {', '.join(names)}")
    return ForeignModel(path, about, inputs[0], outputs[names.index(name)])


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
