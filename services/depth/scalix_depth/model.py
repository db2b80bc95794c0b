"""A depth model: its ONNX graphs, and what is done before and after them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from scalix_api.errors import InputError, UnavailableError
from scalix_core.arrays import Array
from scalix_core.messages import DepthEstimate, DepthRequest
from scalix_depth.description import DESCRIPTION_SUFFIXES, METRIC3D
from scalix_depth.foreign import ForeignModel, load_foreign, recalled
from scalix_depth.grid import CELLS, PATCH, geometry, input_size, resized_rgb
from scalix_depth.network.assembly import network_file
from scalix_depth.network.precision import Precision, best_precision
from scalix_depth.prior import with_prior
from scalix_depth.runner import Runner
from scalix_depth.weights import BUILT_IN, load_weights

BUILT_IN_NAME = "builtin"
FIXED_SCALE_SIGMA = 1e-3  # with direct variances: as good as none, and still invertible
DEPTH_LIMITS = (0.01, 300.0)  # metres; what the heads are shown of another model's depth. None counts as far


@dataclass(frozen=True)
class Model:
    graphs: dict[str, Path]  # "network"; or "base", with "heads" if it has any
    base: ForeignModel | None = None
    direct: bool = False

    def engine(self, runners: Mapping[str, Runner]) -> "ModelEngine":
        """`runners` has one for each of `graphs`."""
        return ModelEngine(self, runners)


def load_model(spec: str | Path | None, precision: Precision | None = None, direct: bool = False) -> Model:
    """`spec` is None, a name, an ONNX file or its description, or what `scalix train` wrote."""
    if (path := weights_path(spec)) is None:
        base = load_foreign(str(spec))
        if direct:
            raise InputError(f"{spec} has no direct variance: fit one with `scalix train --base`")
        return Model({"base": base.path}, base)
    weights = load_weights(path)
    fitted_for = recalled(weights.base, path) if weights.base else None
    network = network_file(weights, precision or best_precision(), direct)
    if fitted_for is None:
        return Model({"network": network}, None, direct)
    return Model({"base": fitted_for.path, "heads": network}, fitted_for, direct)


def weights_path(spec: str | Path | None) -> Path | None:
    """The file of our own format that `spec` means, or None if it means another's model."""
    if spec is None or spec == BUILT_IN_NAME:
        return BUILT_IN
    if spec == METRIC3D:
        return None
    path = Path(spec).expanduser()
    if not path.exists():
        raise InputError(f"no depth model '{spec}': give {BUILT_IN_NAME}, {METRIC3D} or a file")
    if path.is_dir():
        return path / "model.safetensors"
    return None if path.suffix.lower() in (".onnx", *DESCRIPTION_SUFFIXES) else path


def heads_input(depth: Array) -> Array:
    return np.log(np.where(depth > 0, depth, np.inf).clip(*DEPTH_LIMITS)).astype(np.float32)


@dataclass(frozen=True)
class ModelEngine:
    model: Model
    runners: Mapping[str, Runner]

    def estimate(self, request: DepthRequest) -> DepthEstimate:
        _check(request)
        size = input_size(request.camera.width, request.camera.height)
        inputs = {
            "image": resized_rgb(request.image, size),
            "geometry": geometry(request.camera.resized(*size)),
        }
        if (base := self.model.base) is None:
            outputs = self._run("network", inputs)
            depth, sigma = outputs["depth"][0], outputs["pixel_sigma"][0]
        else:
            depth = base.depth(self.runners["base"], request.image, request.camera)
            if "heads" not in self.runners:
                return with_prior(depth, base.description.pixel_sigma, base.description.scale_sigma)
            cells = (size[0] // PATCH * CELLS, size[1] // PATCH * CELLS)
            coarse = cv2.resize(depth, cells, interpolation=cv2.INTER_NEAREST_EXACT)
            outputs = self._run("heads", inputs | {"log_depth": heads_input(coarse)[None]})
            sigma = cv2.resize(outputs["pixel_sigma"][0], depth.shape[::-1])
        scale_sigma = FIXED_SCALE_SIGMA if self.model.direct else float(outputs["scale_sigma"][0])
        shared = outputs.get("shared_sigma")
        return DepthEstimate(
            depth,
            (sigma * depth) ** 2,
            scale_sigma**2,
            shared_variance=None if shared is None else min(float(shared[0]), scale_sigma) ** 2,
            up=outputs.get("up"),
            up_sigma=float(outputs["up_sigma"][0]) if "up" in outputs else None,
            movable=outputs["movable"][0] if "movable" in outputs else None,
        )

    def _run(self, graph: str, inputs: dict[str, Array]) -> dict[str, Array]:
        outputs = self.runners[graph].run({name: array[None] for name, array in inputs.items()})
        if not all(array.size and np.isfinite(array).all() for array in outputs.values()):
            raise UnavailableError("the depth network gave values that are not finite numbers")
        return {name: array[0] for name, array in outputs.items()}


def _check(request: DepthRequest) -> None:
    image, camera = request.image, request.camera
    if image.dtype != np.uint8 or image.ndim < 2 or image.shape[2:] not in ((), (3,)):
        raise InputError(f"an image must be uint8, grey or BGR, not {image.dtype} of shape {image.shape}")
    if image.shape[:2] != (camera.height, camera.width):
        size = f"{image.shape[1]}×{image.shape[0]}"
        raise InputError(f"the image is {size}, but its camera is {camera.width}×{camera.height}")
    if camera.model == "equidistant" or any(camera.distortion):
        raise InputError("depth needs an image without lens distortion: rectify it first")
