"""A referenced run's landmarks as depth labels."""

import json
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from scalix.scenes import pose_at
from scalix.training.runs import run_frames
from scalix.writers.colmap import write_colmap
from scalix_api.errors import InputError
from scalix_core.camera import Camera
from scalix_core.geometry import inverse
from scalix_core.results import Cloud, Sightings

CAMERA = Camera(320, 240, 300, 300, 150, 125)
ZOOMED = Camera(320, 240, 330, 330, 150, 125)
GPS = {"kind": "gps", "used": True}


def write_summary(folder, sigma=0.01, references=(GPS,)):
    (folder / "summary.json").write_text(json.dumps({"scale": {"sigma": sigma, "references": references}}))


@pytest.fixture
def run(tmp_path):
    """Three keyframes 10, 9 and 8 m from a wall, which also see a landmark too far for any parallax."""
    world_T_camera = pose_at(np.array([[0, 0, 0], [1, 1, 0], [2, 2, 0]]), np.zeros(3))
    points = np.vstack([np.random.default_rng(0).uniform((10, 0, -2), (10, 3, 2), (60, 3)), (900, 0, 0)])
    keyframes, seen = np.divmod(np.arange(3 * len(points)), len(points))
    local = np.einsum("sij,sj->si", inverse(world_T_camera)[keyframes, :3], np.c_[points, [1] * 61][seen])
    session = SimpleNamespace(
        keyframes=SimpleNamespace(map_ids=np.zeros(3), world_T_camera=world_T_camera),
        trajectory=SimpleNamespace(map_id=0),
        cloud=Cloud(points, np.zeros((len(points), 3), np.uint8)),
        sightings=Sightings(keyframes, seen, local[:, :2] / local[:, 2:]),
    )
    jpeg = cv2.imencode(".jpg", np.zeros((240, 320), np.uint8))[1].tobytes()
    write_colmap(
        tmp_path / "colmap", session, CAMERA, SimpleNamespace(jpeg=lambda _: jpeg, lenses={2: ZOOMED})
    )
    write_summary(tmp_path)
    return tmp_path


def test_triangulated_landmarks_label_the_pixels_that_saw_them(run):
    for index, frame in enumerate(run_frames(run)):
        sample = frame.load()
        assert sample.camera == (ZOOMED if index == 2 else CAMERA) and frame.label_sigma == 0.01
        np.testing.assert_allclose(sample.depth[sample.depth > 0], 10 - index, rtol=1e-5)
        cells = np.argwhere(sample.depth > 0)[:, ::-1]
        across = (
            index - (10 - index) * sample.camera.resized(*sample.depth.shape[::-1]).unproject(cells)[:, 0]
        )
        assert len(cells) > 50 and -0.1 < across.min() < 0.3 and 2.7 < across.max() < 3.1


@pytest.mark.parametrize(
    ("summary", "message"),
    [
        ({"references": ()}, "no reference"),
        ({"references": [GPS | {"used": False}]}, "no reference"),
        ({"sigma": None}, "not known"),
        ({"sigma": 0.2}, "not known"),
        ({"references": [3]}, "damaged"),
    ],
)
def test_a_run_of_unknown_size_teaches_nothing(run, summary, message):
    write_summary(run, **summary)
    with pytest.raises(InputError, match=message):
        run_frames(run)


@pytest.mark.parametrize("name", ["cameras", "images", "points3D"])
def test_a_cut_off_model_is_refused(run, name):
    path = run / "colmap" / "sparse" / "0" / f"{name}.bin"
    path.write_bytes(path.read_bytes()[:-5])
    with pytest.raises(InputError, match="damaged"):
        run_frames(run)
