"""The few facts that let any metric ONNX model give depth: its preprocessing and its focal convention."""

from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, PositiveInt, ValidationError

from scalix_api.errors import InputError
from scalix_core.reading.documents import read_yaml
from scalix_core.reading.limits import check_pixels

DESCRIPTION_SUFFIXES = (".yaml", ".yml", ".json")
METRIC3D = "metric3d-small"


class Description(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    format: Literal[1] = 1
    onnx: str | None = None  # relative to the description; by default its own name with .onnx
    output: str | None = None  # by default the first with "depth" in its name, or else the first
    width: PositiveInt
    height: PositiveInt
    resize: Literal["pad", "stretch"] = "pad"
    padding: tuple[float, float, float] = (0, 0, 0)  # 0 to 255, in the order of `channels`
    channels: Literal["rgb", "bgr"] = "rgb"
    layout: Literal["nchw", "nhwc"] = "nchw"
    mean: tuple[float, float, float] = (0, 0, 0)  # the input is (value from 0 to 255 - mean) / std
    std: tuple[PositiveFloat, PositiveFloat, PositiveFloat] = (1, 1, 1)
    encoding: Literal["depth", "inverse", "log"] = "depth"
    units_per_metre: PositiveFloat = 1.0
    # Required, because a wrong guess here would scale every trajectory and look fine.
    canonical_focal: PositiveFloat | None  # input pixels; None if the output holds for any lens
    pixel_sigma: float = Field(default=0.1, gt=0, le=1)  # relative; the prior until heads are fitted
    scale_sigma: float = Field(default=0.1, gt=0, le=1)


METRIC3D_DESCRIPTION = Description(
    onnx=METRIC3D, width=1064, height=616, padding=(123.675, 116.28, 103.53), canonical_focal=1000
)


def read_description(path: Path) -> Description:
    return parse_description(read_yaml(path), path)


def parse_description(content: Any, path: Path) -> Description:
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold `key: value` lines, at least width, height and canonical_focal")
    try:
        description = Description.model_validate(content)
    except ValidationError as error:
        problems = (f"{'.'.join(map(str, item['loc']))}: {item['msg'].lower()}" for item in error.errors())
        raise InputError(" ".join(f"{path}: {'; '.join(problems)}".splitlines())) from None
    check_pixels(description.width, description.height, f"the input that {path} describes")
    return description
