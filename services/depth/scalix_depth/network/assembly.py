"""Joins DINOv2's weights and ours into one ONNX file, once, in the cache folder."""

import hashlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

from scalix_api.errors import InputError
from scalix_depth import grid
from scalix_depth.cache import cache_folder, write_whole
from scalix_depth.network.cues import add_movable_head, add_up_head
from scalix_depth.network.decoder import add_decoder
from scalix_depth.network.doubt import add_doubt, add_whitened_doubt
from scalix_depth.network.download import encoder_weights
from scalix_depth.network.encoder import FEATURES, add_encoder
from scalix_depth.network.graph import Graph
from scalix_depth.network.heads import add_pixel_head, add_scale_head
from scalix_depth.network.precision import Precision
from scalix_depth.weights import Weights

IMAGE_SHAPE = ("batch", "height", "width", 3)
MAP_SHAPE = ("batch", 1, "cell_rows", "cell_columns")
CHECK_BYTES = 8


def network_file(weights: Weights, precision: Precision, direct: bool) -> Path:
    """Encoder, heads and, unless they belong to another base, the decoder."""

    def build() -> Graph:
        g = Graph(weights.arrays)
        features = add_encoder(g, g.input("image", np.uint8, IMAGE_SHAPE), encoder_weights(), precision)
        add_outputs(g, features, own_depth=weights.base is None, direct=direct)
        return g

    return _cached(f"network-{precision}", f"{weights.digest} {direct}", build)


def encoder_file(precision: Precision) -> Path:
    def build() -> Graph:
        g = Graph({})
        features = add_encoder(g, g.input("image", np.uint8, IMAGE_SHAPE), encoder_weights(), precision)
        g.output("features", features, ("batch", "tokens", FEATURES))
        return g

    return _cached(f"encoder-{precision}", "", build)


def add_outputs(g: Graph, features: str, own_depth: bool, direct: bool) -> None:
    geometry = g.input("geometry", np.float32, ("batch", grid.GEOMETRY_CHANNELS, "rows", "columns"))
    if own_depth:
        log_depth = add_decoder(g, features, geometry)
        g.output("depth", g("Exp", log_depth), MAP_SHAPE)
    else:
        log_depth = g.input("log_depth", np.float32, MAP_SHAPE)
    head = "heads.direct" if direct else "heads.pixel"
    g.output("pixel_sigma", add_pixel_head(g, head, features, geometry, log_depth), MAP_SHAPE)
    sigma = add_scale_head(g, features, geometry, log_depth)
    if "heads.whiten.weight" in g.weights:
        g.output("scale_sigma", add_whitened_doubt(g, features, sigma), ("batch", 1))
    else:
        sigma, shared = add_doubt(g, features, log_depth, sigma)
        g.output("scale_sigma", sigma, ("batch", 1))
        g.output("shared_sigma", shared, ("batch", 1))
    if "heads.up.out.weight" in g.weights:
        up, sigma = add_up_head(g, features, geometry)
        g.output("up", up, ("batch", 3))
        g.output("up_sigma", sigma, ("batch", 1))
    if "heads.movable.look.weight" in g.weights:
        g.output("movable", add_movable_head(g, features, geometry), MAP_SHAPE)


def _cached(kind: str, key: str, build: Callable[[], Graph]) -> Path:
    # The name covers the code that builds the graph, so an upgrade never runs an old one,
    # and ends with a checksum, so a damaged file is built again.
    code = [path.read_bytes() for path in (*sorted(Path(__file__).parent.glob("*.py")), Path(grid.__file__))]
    stem = f"{kind}-{_digest(b''.join([*code, key.encode()]))}"
    folder = cache_folder()
    for path in sorted(folder.glob(f"{stem}-*.onnx")):
        if path.stem.endswith(_digest(path.read_bytes())):
            return path
    try:
        content = build().model().SerializeToString()
    except KeyError as error:
        raise InputError(f"the depth model's file is damaged: it lacks {error}") from None
    path = folder / f"{stem}-{_digest(content)}.onnx"
    try:
        write_whole(path, content)
    except InputError as error:
        raise InputError(f"{error}. Set SCALIX_CACHE to a folder that can be written") from None
    return path


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).digest()[:CHECK_BYTES].hex()
