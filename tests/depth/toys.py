"""Small stand-ins for other people's models and data."""

import subprocess
import sys

import cv2
import numpy as np

from scalix.scenes import training_views
from scalix_depth.network.graph import Graph


def write_toy_model(path, shape=(1, 3, 616, 1064), names=("image", "pred_depth"), gain=0.1, shrink=1):
    """An ONNX graph whose output is `gain` times its input's first channel, after a decoy output."""
    g = Graph({})
    x = g.input(names[0], np.float32, shape)
    if shape[-1] == 3:
        x = g("Transpose", x, perm=[0, 3, 1, 2])
    g.output("normal", g("Neg", x), (1, 3, "h", "w"))
    first = g("AveragePool", g.slice(x, 1, 0, 1), kernel_shape=[shrink] * 2, strides=[shrink] * 2)
    g.output(names[1], g("Squeeze", g("Mul", first, gain), [1]), (1, "h", "w"))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(g.model().SerializeToString())
    return path


def write_index(folder, count, depth_gain=1.0):
    """Rendered rooms as a CSV index. The last two are for validation."""
    lines = ["image,depth,depth_units_per_metre,fx,fy,cx,cy,source,split"]
    for index, view in enumerate(training_views("room", 2_000_000, count, 240 * 180)):
        cv2.imwrite(str(folder / f"{index}.jpg"), view.image)
        cv2.imwrite(str(folder / f"{index}.png"), (view.depth * depth_gain * 1000).astype(np.uint16))
        c, split = view.camera, "val" if index >= count - 2 else "train"
        lines.append(f"{index}.jpg,{index}.png,1000,{c.fx},{c.fy},{c.cx},{c.cy},rooms,{split}")
    (folder / "index.csv").write_text("\n".join(lines) + "\n")
    return folder / "index.csv"


def python(code, *arguments, env=None):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=env, check=False)


def scalix(*arguments):
    return python("from scalix.cli.main import main; main()", *arguments)
