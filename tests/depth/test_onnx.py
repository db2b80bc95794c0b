"""The graphs that we build by hand, against PyTorch."""

import numpy as np
import onnxruntime
import pytest
import torch
import torch.nn.functional as F
from threadpoolctl import threadpool_limits

from scalix_depth.grid import GEOMETRY_CHANNELS, geometry, input_size, resized_rgb
from scalix_depth.model import load_model
from scalix_depth.network.assembly import IMAGE_SHAPE, add_outputs
from scalix_depth.network.download import encoder_weights
from scalix_depth.network.encoder import FEATURES, add_encoder, spreading_rotation
from scalix_depth.network.graph import Graph
from scalix_depth.network.precision import Precision, multiplies_exactly, quantisation_step
from scalix_depth.runner import OrtRunner
from scalix_depth.training.cues import MovableHead, UpHead
from scalix_depth.training.decoder import Decoder
from scalix_depth.training.heads import Heads
from scalix_depth.weights import BUILT_IN, load_weights


def torch_network():
    heads = Heads()
    heads.up, heads.movable = UpHead(), MovableHead()
    return torch.nn.ModuleDict({"decoder": Decoder(), "heads": heads}).eval()


@torch.no_grad()
def torch_outputs(network, features, rays, direct=False):
    heads, log_depth = network.heads, network.decoder(features, rays)
    pixel = (heads.direct if direct else heads.pixel)(features, rays, log_depth)
    scale, shared = heads.doubt(features, log_depth, heads.scale(features, rays, log_depth))
    up, up_sigma = heads.up(features, rays)
    movable = heads.movable(features, rays).sigmoid()
    outputs = {"depth": log_depth.exp(), "pixel_sigma": pixel, "scale_sigma": scale, "shared_sigma": shared}
    outputs |= {"up_sigma": up_sigma, "movable": movable}
    return {name: value[:, None] for name, value in outputs.items()} | {"up": up}


def plain_dinov2(image):
    """The published architecture with nothing folded, giving blocks 3, 6, 9 and 12."""
    w = {name: torch.tensor(array) for name, array in encoder_weights().items()}

    def pair(name):
        return w[f"{name}.weight"], w[f"{name}.bias"]

    x = (torch.tensor(image) / 255 - torch.tensor([0.485, 0.456, 0.406])) / torch.tensor(
        [0.229, 0.224, 0.225]
    )
    x = F.conv2d(x.permute(0, 3, 1, 2), *pair("embeddings.patch_embeddings.projection"), stride=14)
    positions = w["embeddings.position_embeddings"]
    x = x + F.interpolate(positions[:, 1:].mT.reshape(1, 384, 37, 37), x.shape[2:], mode="bicubic")
    first = (w["embeddings.cls_token"] + positions[:, :1]).expand(len(x), -1, -1)
    x = torch.cat([first, x.flatten(2).mT], 1)
    for index in range(12):
        block = f"encoder.layer.{index}"
        normal = F.layer_norm(x, (384,), *pair(f"{block}.norm1"), 1e-6)
        parts = (
            F.linear(normal, *pair(f"{block}.attention.attention.{n}")) for n in ("query", "key", "value")
        )
        attended = F.scaled_dot_product_attention(
            *(part.unflatten(2, (6, 64)).transpose(1, 2) for part in parts)
        )
        change = F.linear(attended.transpose(1, 2).flatten(2), *pair(f"{block}.attention.output.dense"))
        x = x + change * w[f"{block}.layer_scale1.lambda1"]
        hidden = F.linear(F.layer_norm(x, (384,), *pair(f"{block}.norm2"), 1e-6), *pair(f"{block}.mlp.fc1"))
        x = x + F.linear(F.gelu(hidden), *pair(f"{block}.mlp.fc2")) * w[f"{block}.layer_scale2.lambda1"]
        if index % 3 == 2:
            yield F.layer_norm(x, (384,), eps=1e-6)


@pytest.mark.parametrize(("rows", "columns", "direct"), [(5, 8, False), (6, 7, True)])
def test_decoder_and_heads_match_with_random_weights(rows, columns, direct):
    torch.manual_seed(0)
    network = torch_network()
    for parameter in network.parameters():  # some layers start at zero and would hide a fault
        parameter.data += 0.02 * torch.randn_like(parameter)
    doubt = network.heads.doubt
    doubt.prototypes.normal_(0, 0.1)
    doubt.law.bias -= 2
    doubt.aerial.bias[:] = 0.4 * direct
    features, rays = (
        torch.randn(2, 1 + rows * columns, FEATURES),
        torch.randn(2, GEOMETRY_CHANNELS, rows, columns),
    )
    rays[:, 0] = rays[:, 0, :1, :1].clone()
    g = Graph({name: value.numpy() for name, value in network.state_dict().items()})
    add_outputs(g, g.input("features", np.float32, ("b", "n", FEATURES)), own_depth=True, direct=direct)
    session = onnxruntime.InferenceSession(g.model().SerializeToString())

    for name, expected in torch_outputs(network, features, rays, direct).items():
        (found,) = session.run([name], {"features": features.numpy(), "geometry": rays.numpy()})
        np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-5)


def network_inputs(request):
    size = input_size(request.camera.width, request.camera.height)
    return {
        "image": resized_rgb(request.image, size)[None],
        "geometry": geometry(request.camera.resized(*size))[None],
    }


def run(precision, inputs):
    return OrtRunner(load_model(None, precision).graphs["network"]).run(inputs)


def test_the_whole_shipped_network_matches_on_a_batch(room):
    inputs = {
        name: np.concatenate([array, array[:, :, ::-1]]) for name, array in network_inputs(room[0]).items()
    }
    network = torch_network()
    arrays = load_weights(BUILT_IN).arrays
    network.load_state_dict({name: torch.tensor(array) for name, array in arrays.items()})
    rotation = torch.tensor(spreading_rotation(384))
    features = torch.cat([tap @ rotation.T for tap in plain_dinov2(inputs["image"])], 2)

    found = run(Precision.FLOAT, inputs)
    for name, expected in torch_outputs(network, features, torch.tensor(inputs["geometry"])).items():
        np.testing.assert_allclose(found[name], expected, rtol=2e-3, atol=1e-3)


def test_eight_bits_stay_near_floats_on_any_cpu(room, engine):
    inputs = network_inputs(room[0])
    exact, unsigned = (
        run(precision, inputs)["depth"][0, 0] for precision in (Precision.FLOAT, Precision.UINT8)
    )
    for rounded in (unsigned, engine.estimate(room[0]).depth):
        assert np.abs(rounded / exact - 1).mean() < 0.02
    assert multiplies_exactly(np.uint8)


def test_two_neighbouring_weights_cannot_overflow_sixteen_bits():
    weight = np.random.default_rng(0).normal(size=(200, 384))
    levels = np.round(weight / quantisation_step(weight)[:, None])
    assert np.abs(levels).max() == 127
    assert 255 * np.abs(levels[:, ::2] + levels[:, 1::2]).max() < 2**15


def test_the_quantised_encoder_is_the_same_on_any_number_of_threads():
    def built(threads):
        g = Graph({})
        with threadpool_limits(threads):
            add_encoder(g, g.input("image", np.uint8, IMAGE_SHAPE), encoder_weights(), Precision.INT8)
        return hash(g.model().SerializeToString())

    assert built(1) == built(2)
