"""The depth decoder as an ONNX graph. `training.decoder` is the same in PyTorch."""

from scalix_depth.network.encoder import WIDTH as TAP
from scalix_depth.network.graph import CONTRIB, Graph

WIDTH, COARSE, FINE = 128, 192, 32  # channels at the patches' resolution, at half of it and at twice it
LOCAL_BLOCKS, GLOBAL_BLOCKS = 3, 3
ATTENTION_HEADS = 4
TYPICAL = 1.4  # log metres; where an untrained decoder starts


def add_decoder(g: Graph, features: str, geometry: str) -> str:
    """Log depth in metres, (B, 1, 4h, 4w)."""
    grid = g("Shape", geometry, start=2)
    x = g.linear(g.slice(features, 1, 1), "decoder.patches")
    x = _local(g, g("Add", x, g.linear(g.to_tokens(geometry), "decoder.rays")), grid, 0)

    coarse = g.conv(g.to_maps(g.normalise(x, WIDTH), grid), "decoder.down", stride=2)
    summary = g.linear(g.slice(features, 1, 0, 1), "decoder.summary")
    tokens = g("Concat", summary, g.to_tokens(coarse), axis=1)
    for index in range(GLOBAL_BLOCKS):
        tokens = _global(g, tokens, f"decoder.globals.{index}")
    tokens = g.normalise(tokens, COARSE)
    up = g.to_maps(g.linear(g.slice(tokens, 1, 1), "decoder.up"), g("Shape", coarse, start=2))
    x = g("Add", x, g.to_tokens(g("Slice", g("DepthToSpace", up, blocksize=2), [0, 0], grid, [2, 3])))
    for index in range(1, LOCAL_BLOCKS):
        x = _local(g, x, grid, index)

    x = g.normalise(x, WIDTH)
    early = g.linear(g.slice(g.slice(features, 1, 1), 2, 0, TAP), "decoder.early")
    fine = g.to_maps(g("Add", g.linear(x, "decoder.refine"), early), grid)
    fine = g.gelu(g("DepthToSpace", fine, blocksize=2))
    detail = g("DepthToSpace", g.conv(fine, "decoder.detail"), blocksize=2)
    level = g.linear(g.slice(tokens, 1, 0, 1), "decoder.level")
    smooth = g.to_maps(g("Add", g.linear(x, "decoder.coarse"), g("Add", level, TYPICAL)), grid)
    return g("Add", detail, g.enlarge(g("Add", smooth, g.slice(geometry, 1, 0, 1)), 4))


def _local(g: Graph, x: str, grid: str, index: int) -> str:
    spread = g.conv(g.to_maps(g.normalise(x, WIDTH), grid), f"decoder.locals.{index}.spread")
    return g("Add", x, g.linear(g.gelu(g.to_tokens(spread)), f"decoder.locals.{index}.merge"))


def _global(g: Graph, x: str, name: str) -> str:
    normal = g.normalise(x, COARSE)
    inputs = [g.linear(normal, f"{name}.{part}") for part in ("query", "key", "value")]
    attended = g("MultiHeadAttention", *inputs, num_heads=ATTENTION_HEADS, domain=CONTRIB)
    x = g("Add", x, g.linear(attended, f"{name}.merge"))
    return g("Add", x, g.linear(g.gelu(g.linear(g.normalise(x, COARSE), f"{name}.widen")), f"{name}.narrow"))
