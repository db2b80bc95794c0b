import json
import os
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import cv2
import numpy as np
import pytest
from safetensors.numpy import save_file

from scalix.scenes import build, render, walk
from scalix.scenes.variety import varied_views
from scalix_api.errors import InputError, UnavailableError
from scalix_core.camera import Camera
from scalix_core.messages import UNKNOWN_SCALE_SIGMA, WEAK_SCALE_SIGMA, DepthRequest
from scalix_depth.engine import load_engine
from scalix_depth.grid import PATCH, PATCHES, input_size, resized_map
from scalix_depth.link import ThreadedDepth
from scalix_depth.model import load_model
from scalix_depth.weights import BUILT_IN
from tests.depth.toys import python, scalix

LOAD = "import sys; from scalix_depth.engine import load_engine; load_engine(); print('torch' in sys.modules)"


def test_a_rendered_room_comes_out_in_metres(engine, room):
    request, truth = room
    estimate = engine.estimate(request)
    ratio = truth / resized_map(estimate.depth, 640, 480)
    assert np.median(ratio) == pytest.approx(1, abs=0.1)
    assert np.abs(ratio / np.median(ratio) - 1).mean() < 0.1
    assert estimate.depth.dtype == estimate.variance.dtype == np.float32
    assert estimate.scale_variance**0.5 < WEAK_SCALE_SIGMA


def test_the_sky_is_far_and_doubted(engine):
    scene, camera = build("street", 1), Camera.from_focal(640, 480, 400)
    image, truth = render(scene, camera, walk(scene, 1)[0])
    estimate = engine.estimate(DepthRequest(image, camera, 0.0))
    depth, variance = (resized_map(values, 640, 480) for values in (estimate.depth, estimate.variance))
    sigma = np.sqrt(variance) / depth
    assert np.median(depth[truth == 0]) > 60
    assert np.median(sigma[truth == 0]) > 0.5 > 3 * np.median(sigma[truth > 0])


def test_an_image_unlike_the_training_data_has_a_weak_scale(engine, room):
    rng = np.random.default_rng(0)
    blobs = cv2.resize(rng.integers(0, 255, (9, 12, 3), np.uint8), (640, 480), interpolation=cv2.INTER_CUBIC)
    page = np.full((480, 640), 255, np.uint8)
    for row in range(40, 480, 40):
        cv2.putText(
            page, "The quick brown fox jumps over the dog", (10, row), cv2.FONT_HERSHEY_SIMPLEX, 1, 0, 2
        )
    for image in (blobs, page, rng.integers(0, 255, (480, 640), np.uint8), np.zeros((480, 640), np.uint8)):
        assert engine.estimate(replace(room[0], image=image)).scale_variance ** 0.5 > WEAK_SCALE_SIGMA


def test_from_the_air_the_size_is_unknown_and_in_a_room_it_is_not(engine, room):
    for view in varied_views("air", 3_000_000, 2, 400 * 300):
        estimate = engine.estimate(DepthRequest(view.image, view.camera, 0.0))
        assert UNKNOWN_SCALE_SIGMA**2 < estimate.shared_variance < estimate.scale_variance
    estimate = engine.estimate(room[0])
    assert 0 < estimate.shared_variance < min(estimate.scale_variance, 0.1**2)


def test_threads_get_the_same_answer(engine, room):
    with ThreadPoolExecutor(3) as pool:
        first, *others = pool.map(engine.estimate, [room[0]] * 3)
    for other in others:
        np.testing.assert_array_equal(other.depth, first.depth)
        np.testing.assert_array_equal(other.variance, first.variance)


@pytest.mark.parametrize("size", [(1, 1), (31, 17), (1080, 1920), (4000, 30)])
def test_any_shape_costs_the_same_and_gets_depth(engine, room, size):
    width, height = input_size(*size)
    assert 0.85 * PATCHES < width * height / PATCH**2 <= PATCHES
    estimate = engine.estimate(
        DepthRequest(cv2.resize(room[0].image, size), room[0].camera.resized(*size), 0.0)
    )
    assert (
        (estimate.depth > 0).all() and (estimate.variance > 0).all() and np.isfinite(estimate.variance).all()
    )


def test_direct_variance_holds_the_scale_error_too(engine, room):
    usual, direct = engine.estimate(room[0]), load_engine(direct=True).estimate(room[0])
    np.testing.assert_allclose(direct.depth, usual.depth, rtol=1e-5)
    assert np.median(direct.variance / usual.variance) > 1
    assert direct.scale_variance < 1e-5


def test_bad_requests_are_refused(engine, room):
    request = room[0]
    distorted = replace(request.camera, model="radtan", distortion=(0.1, 0, 0, 0))
    for change in ({"image": request.image[:100]}, {"image": request.image / 255}, {"camera": distorted}):
        with pytest.raises(InputError):
            engine.estimate(replace(request, **change))


def test_a_runner_that_gives_nan_is_an_error(room):
    class Broken:
        def run(self, inputs):
            return {"depth": np.full((1, 1, 4, 4), np.nan)}

    with pytest.raises(UnavailableError, match="finite"):
        load_model(None).engine({"network": Broken()}).estimate(room[0])


def test_model_files_are_checked(tmp_path):
    assert BUILT_IN.stat().st_size < 8e6
    path = tmp_path / "model.safetensors"
    with pytest.raises(InputError, match="no depth model"):
        load_engine(path)
    path.write_bytes(BUILT_IN.read_bytes()[:100_000])
    with pytest.raises(InputError, match="damaged"):
        load_engine(path)
    save_file({"a": np.zeros(1)}, path, {"scalix_depth": json.dumps({"format": 3})})
    with pytest.raises(InputError, match="format 3"):
        load_engine(path)


def test_offline_the_error_says_how_to_supply_the_encoder_and_a_built_cache_suffices(tmp_path):
    offline = os.environ | {
        "SCALIX_CACHE": str(tmp_path),
        "HF_HUB_CACHE": str(tmp_path),
        "HF_HUB_OFFLINE": "1",
    }
    assert f"save it as {tmp_path / 'dinov2-small.safetensors'}" in python(LOAD, env=offline).stderr
    shutil.copy(load_model(None).graphs["network"], tmp_path)
    assert python(LOAD, env=offline).stdout == "False\n"


@pytest.mark.slow
def test_two_processes_may_build_at_once_and_a_damaged_graph_is_built_again(tmp_path, engine):
    env = os.environ | {"SCALIX_CACHE": str(tmp_path)}
    with ThreadPoolExecutor(2) as pool:
        assert [done.stdout for done in pool.map(lambda _: python(LOAD, env=env), range(2))] == [
            "False\n"
        ] * 2
    (graph,) = tmp_path.iterdir()
    whole = graph.read_bytes()
    graph.write_bytes(whole[:-999])
    assert python(LOAD, env=env).returncode == 0
    assert graph.read_bytes() == whole


def test_the_link_never_blocks_and_every_future_ends():
    started, release = threading.Event(), threading.Event()

    class Held:
        def estimate(self, request):
            started.set()
            release.wait()
            return request

    link = ThreadedDepth(Held())
    running = link.submit("first")
    started.wait()
    assert not running.done()
    release.set()
    link.close()
    assert running.result() == "first"
    assert isinstance(link.submit("late").exception(), UnavailableError)


def test_the_depth_command_writes_maps_that_line_up_with_a_distorted_photo(tmp_path, room):
    request, truth = room
    lens = replace(request.camera, model="radtan", distortion=(0.25, 0, 0, 0))
    pixels = np.mgrid[:480, :640][::-1].reshape(2, -1).T
    lookup = request.camera.project(lens.unproject(pixels)).reshape(480, 640, 2).astype(np.float32)
    cv2.imwrite(str(tmp_path / "x.png"), cv2.remap(request.image, lookup, None, cv2.INTER_LINEAR))
    lens.save(tmp_path / "camera.yaml")

    done = scalix(
        "depth", tmp_path / "x.png", "--camera", tmp_path / "camera.yaml", "--out", tmp_path / "x.npz"
    )
    assert done.returncode == 0, done.stderr
    saved = np.load(tmp_path / "x.npz")
    assert sorted(saved) == ["depth", "depth_variance", "scale_variance"]
    assert saved["depth"].shape == saved["depth_variance"].shape == (480, 640)
    assert np.abs(saved["depth"] / cv2.remap(truth, lookup, None, cv2.INTER_NEAREST) - 1).mean() < 0.15
    assert cv2.imread(str(tmp_path / "x.preview.jpg")).std() > 20

    done = scalix("depth", tmp_path / "none.png", "--camera", tmp_path / "camera.yaml")
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "none.png" in done.stderr
