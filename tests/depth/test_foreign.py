import numpy as np
import pytest

from scalix_api.errors import InputError
from scalix_core.camera import Camera
from scalix_core.messages import DepthRequest
from scalix_depth.engine import load_engine
from tests.depth.toys import write_toy_model


def quarters(width, height, focal):
    """An image whose red is 20, 40, 60 and 80 in its four quarters, and whose blue is 200."""
    image = np.full((height, width, 3), 200, np.uint8)
    image[..., 2] = np.kron([[20, 40], [60, 80]], np.ones((height // 2, width // 2)))
    return DepthRequest(image, Camera.from_focal(width, height, focal), 0.0)


def corners(depth):
    return depth[[0, 0, -1, -1], [0, -1, 0, -1]]


@pytest.mark.parametrize("names", [("image", "pred_depth"), ("pixel_values", "predicted_depth")])
@pytest.mark.parametrize(("width", "height"), [(640, 480), (1242, 376), (360, 640)])
def test_metric3d_follows_its_contract(tmp_path, monkeypatch, names, width, height):
    monkeypatch.setenv("SCALIX_CACHE", str(tmp_path))
    write_toy_model(tmp_path / "metric3d-small.onnx", names=names)
    estimate = load_engine("metric3d-small").estimate(quarters(width, height, 700))

    ratio = min(616 / height, 1064 / width)
    assert estimate.depth.shape == (round(height * ratio), round(width * ratio))
    # A corner that held padding would read 12.4.
    np.testing.assert_allclose(
        corners(estimate.depth), np.array([2, 4, 6, 8]) * 700 * ratio / 1000, rtol=2e-3
    )
    np.testing.assert_allclose(corners(np.sqrt(estimate.variance) / estimate.depth), 0.1, rtol=1e-4)
    assert estimate.scale_variance == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("canonical_focal: null", [2, 4, 6, 8]),
        ("canonical_focal: 25", [4, 8, 12, 16]),
        ("canonical_focal: null\nchannels: bgr", [20] * 4),
        ("canonical_focal: null\nmean: [10, 0, 0]\nstd: [2, 1, 1]", [0.5, 1.5, 2.5, 3.5]),
        ("canonical_focal: null\nencoding: inverse\nunits_per_metre: 0.5", [1, 1 / 2, 1 / 3, 1 / 4]),
        ("canonical_focal: null\nencoding: log\nresize: stretch", np.exp([2, 4, 6, 8])),
        ("canonical_focal: null\nmean: [50, 0, 0]", [0, 0, 1, 3]),
    ],
)
def test_a_description_is_obeyed(tmp_path, lines, expected):
    model = write_toy_model(tmp_path / "toy.onnx", shape=("batch", "rows", "columns", 3), shrink=2)
    model.with_suffix(".yaml").write_text(f"width: 64\nheight: 64\nlayout: nhwc\n{lines}\n")
    for spec in (model, model.with_suffix(".yaml")):
        depth = load_engine(spec).estimate(quarters(640, 480, 500)).depth
        np.testing.assert_allclose(corners(depth), expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "needs toy.yaml beside it"),
        ("", "must hold"),
        ("width: [", "not valid YAML"),
        ("width: 1064\nheight: 616", "canonical_focal"),
        ("width: 1064\nheight: 616\ncanonical_focal: 1\ncolour: rgb", "colour"),
        ("width: 616\nheight: 1064\ncanonical_focal: 1", "takes an input of shape"),
        ("width: 1064\nheight: 616\ncanonical_focal: 1\noutput: z", "no output 'z'"),
        ("width: 1064\nheight: 616\ncanonical_focal: 1\noutput: normal", "not that of one map"),
    ],
)
def test_a_wrong_description_gets_one_line(tmp_path, text, message):
    model = write_toy_model(tmp_path / "toy.onnx")
    if text is not None:
        model.with_suffix(".yaml").write_text(text)
    with pytest.raises(InputError, match=message) as caught:
        load_engine(model).estimate(quarters(64, 48, 50))
    assert "\n" not in str(caught.value)


def test_a_file_that_is_no_model_is_refused(tmp_path):
    (tmp_path / "toy.onnx").write_text("version https://git-lfs")
    (tmp_path / "toy.yaml").write_text("{width: 8, height: 8, canonical_focal: 1}")
    with pytest.raises(InputError, match="not an ONNX model"):
        load_engine(tmp_path / "toy.onnx")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{width: 30000, height: 30000, canonical_focal: null}", "too large"),
        ("width: " + "[" * 100 + "]" * 100, "nest|deep|levels"),
        ("# " + "padding\n# " * 200_000, "too large"),
    ],
    ids=["input", "nesting", "length"],
)
def test_a_description_has_limits(tmp_path, text, message):
    (tmp_path / "model.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_engine(tmp_path / "model.yaml")
