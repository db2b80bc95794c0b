"""Facts about what the commands write, from running them."""

import json
import re

import numpy as np

from tests.compatibility import walk
from tests.compatibility.walk import scalix

TYPES = {bool: "boolean", int: "number", float: "number", str: "text", list: "list", dict: "object"}


def output_facts(folder):
    run, export = folder / "run", folder / "export"
    scalix("run", walk.VIDEO, "--camera", walk.CAMERA, "--truth", walk.TRUTH, "--end", 1, "--out", run)
    yield from _files("run writes", run)
    yield from _keys("summary.json ", json.loads((run / "summary.json").read_text("utf-8")))
    yield "summary.json format: value", json.loads((run / "summary.json").read_text("utf-8"))["format"]
    yield from _keys("eval --json ", json.loads(scalix("eval", walk.TRUTH, run, "--json")))
    yield from _keys("map info --json ", json.loads(scalix("map", "info", run / "map.scalix", "--json")))
    scalix("map", "export", run / "map.scalix", "--out", export)
    yield from _files("map export writes", export)
    scalix("depth", walk.PHOTO, "--camera", walk.CAMERA, "--out", folder / "depth" / "photo.npz")
    yield from _files("depth writes", folder / "depth")


def _files(command, folder):
    for file in sorted(path for path in folder.rglob("*") if path.is_file()):
        name = f"{command} {file.relative_to(folder).as_posix()}"
        if file.parent.name == "images":
            yield f"{command} {file.parent.relative_to(folder).as_posix()}/*{file.suffix}", "exists"
            continue
        yield name, "exists"
        if file.suffix == ".csv":
            headings = file.read_text("utf-8").partition("\n")[0].split(",")
            yield from ((f"{name}: column {index}", heading) for index, heading in enumerate(headings))
        elif file.suffix == ".txt" and file.parent == folder:
            yield f"{name}: columns", np.loadtxt(file, ndmin=2).shape[1]
        elif file.suffix == ".ply":
            header = file.read_bytes().partition(b"end_header")[0].decode()
            lines = re.findall(r"(?m)^(?:format|property) .*", header)
            yield from ((f"{name}: header {index}", line) for index, line in enumerate(lines))
        elif file.suffix == ".npz":
            with np.load(file) as arrays:
                yield from (
                    (f"{name}: {key}", f"{array.dtype}{array.shape}") for key, array in arrays.items()
                )


def _keys(prefix, document):
    for key, value in document.items():
        yield prefix + key, "exists"
        if value is not None:
            yield f"{prefix}{key}: type", TYPES[type(value)]
        if isinstance(value, dict) and key != "config":  # the settings have facts of their own
            yield from _keys(f"{prefix}{key}.", value)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield from _keys(f"{prefix}{key}[].", value[0])
