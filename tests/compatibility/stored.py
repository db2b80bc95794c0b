"""What the commands find in a stored file, in a form that can be kept and compared."""

import json
import re

import numpy as np

from tests.compatibility import walk
from tests.compatibility.walk import scalix

POSE_STEP, PIXEL_STEP = 10, 60  # only every so many are kept


def map_contents(file, export):
    (info,) = json.loads(scalix("map", "info", file, "--json"))["maps"]
    scalix("map", "export", file, "--out", export)
    paths = {robot: np.loadtxt(export / f"{robot}.txt") for robot in info["robots"]}
    return {
        "info": info,
        "points": int(re.search(rb"element vertex (\d+)", (export / "points.ply").read_bytes())[1]),
        "frames": {robot: len(path) for robot, path in paths.items()},
        "poses": {robot: path[::POSE_STEP].round(5).tolist() for robot, path in paths.items()},
    }


def depth_by(model, folder):
    scalix(
        "depth", walk.PHOTO, "--camera", walk.CAMERA, "--depth-model", model, "--out", folder / "depth.npz"
    )
    with np.load(folder / "depth.npz") as arrays:
        some = np.s_[PIXEL_STEP // 2 :: PIXEL_STEP, PIXEL_STEP // 2 :: PIXEL_STEP]
        return {
            "depth": arrays["depth"][some].astype(float).round(4).ravel().tolist(),
            "sigma": np.sqrt(arrays["depth_variance"][some], dtype=float).round(5).ravel().tolist(),
            "scale_sigma": float(np.sqrt(arrays["scale_variance"])),
        }
