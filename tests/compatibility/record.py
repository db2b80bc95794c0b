"""Has the Scalix that this process imports write its surface and its files. `add_release` starts it."""

import json
import shutil
import sys
from contextlib import suppress
from pathlib import Path

import onnx
import yaml

from scalix import Camera, Config, Slam
from tests.compatibility import stored, walk
from tests.compatibility.surface import facts
from tests.compatibility.walk import scalix

MAPS = {"site": {"ada": range(150), "bob": range(50, 80)}, "annex": {"cy": range(90, 114)}}
SMALL = {"tracker": {"max_keypoints": 200}}
BASE_MODEL = """
    <ir_version: 8, opset_import: ["": 17]>
    brightness (float[1, 3, 120, 160] image) => (float[1, 120, 160] depth) {
        depth = ReduceMean <axes = [1], keepdims = 0> (image)
    }
"""
BASE_DESCRIPTION = (
    "{width: 160, height: 120, canonical_focal: null, mean: [-99, -99, -99], std: [99, 99, 99]}\n"
)


def write_maps(folder):
    for name, robots in MAPS.items():
        file = folder / f"{name}.scalix"
        for robot, numbers in robots.items():
            walk.track(Slam(Camera.load(walk.CAMERA), config=Config(**SMALL), map=file, robot=robot), numbers)
    return {name: stored.map_contents(folder / f"{name}.scalix", Path(name)) for name in MAPS}


def write_model(folder):
    """Heads for a toy base, since a decoder takes megabytes. The release's built-in model stands for one."""
    onnx.save(onnx.parser.parse_model(BASE_MODEL), "base.onnx")
    Path("base.yaml").write_text(BASE_DESCRIPTION, "utf-8")
    scalix(
        "train", walk.FOLDER / "index.csv", "--base", "base.onnx", "--epochs", 1, "--views", 2, "--threads", 1
    )
    (folder / "model").mkdir()
    for file in ("model/model.safetensors", "model/figures.json", "base.onnx", "base.yaml"):
        shutil.copy(file, folder / "model")
    models = {"trained": folder / "model", "described": folder / "model" / "base.yaml", "builtin": "builtin"}
    return {name: stored.depth_by(model, Path()) for name, model in models.items()}


def write_config(folder):
    """Every setting, and each switch and number off its default where its range allows."""
    config = Config().model_dump(mode="json")
    for section, part in config.items():
        for key, value in part.items():
            other = {bool: lambda v: not v, int: lambda v: v + 1, float: lambda v: v * 0.875}.get(type(value))
            if other:
                with suppress(ValueError):
                    Config(**{section: {key: other(value)}})
                    part[key] = other(value)
    (folder / "config.yaml").write_text(yaml.safe_dump(config), "utf-8")


def save(path, document):
    path.write_text(json.dumps(document, indent=0, ensure_ascii=False) + "\n", "utf-8")


if __name__ == "__main__":
    folder, commit = Path(sys.argv[1]), sys.argv[2]
    assert commit in sys.modules["scalix"].__file__, "another Scalix than the release's was imported"
    save(folder / "declared.json", facts.declared())
    save(folder / "written.json", facts.written())
    write_config(folder)
    save(
        folder / "release.json", {"commit": commit, "maps": write_maps(folder), "depth": write_model(folder)}
    )
