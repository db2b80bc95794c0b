"""One suite for `Slam` and for `Client`."""

import math
from functools import partial

import numpy as np
import pytest

from scalix import Slam
from scalix_api import Client, InputError, Status
from scalix_core.config import Config, TrackerConfig
from tests.serving import clip

IMAGE = clip.view(0)[0]


@pytest.fixture(params=["Slam", "Client"])
def start(request):
    if request.param == "Slam":
        return partial(Slam, clip.CAMERA)
    return partial(Client, request.getfixturevalue("whole").address, clip.CAMERA, jpeg_quality=None)


def test_it_tracks_and_gives_the_trajectory(start):
    with start() as slam:
        results = [slam.track(*frame) for frame in clip.frames(0, 16)]
        trajectory = slam.finish()
        assert list(slam.finish().timestamps) == list(trajectory.timestamps)
        with pytest.raises(InputError, match="finished"):
            slam.track(IMAGE, 100.0)
    assert {result.status for result in results} == {Status.TRACKING}
    assert [result.timestamp for result in results] == list(trajectory.timestamps)
    assert {result.map_id for result in results} == {trajectory.map_id}
    assert np.shape(results[-1].world_T_camera) == (4, 4)
    assert np.linalg.eigvalsh(results[-1].covariance).min() > 0
    assert 0 < trajectory.scale_sigma < 1 and trajectory.other_maps == ()
    assert len(trajectory) == 16 and clip.error(trajectory) < 0.15  # of a walk of 0.9 m


def test_bad_frames_are_named_and_do_no_harm(start):
    bad = [
        ((IMAGE[:100], 1.0), "320×100"),
        ((IMAGE.astype(np.float32), 1.0), "uint8.*float32"),
        ((np.dstack([IMAGE, IMAGE]), 1.0), "grey .* or BGR"),
        ((None, 1.0), "NoneType"),
        ((IMAGE, math.nan), "finite"),
        ((IMAGE, "now"), "number of seconds"),
        ((IMAGE, 0.0), "must increase"),
        ((IMAGE, 1.0, IMAGE), "mask"),
    ]
    with start() as slam:
        slam.track(IMAGE, 0.0)
        for arguments, words in bad:
            with pytest.raises(InputError, match=words):
                slam.track(*arguments)
        assert slam.track(*clip.frames(1, 2)[0]).status == Status.TRACKING
        assert len(slam.finish()) == 2


def test_grey_images_and_masks(start):
    half = np.broadcast_to(np.arange(320) < 240, (240, 320))
    with start() as slam:
        for image, timestamp in clip.frames(0, 2):
            assert slam.track(image[..., 1], timestamp, half).status == Status.TRACKING
        lost = slam.track(IMAGE[..., 1], 1.0, np.zeros((240, 320), np.uint8))
    assert (lost.status, lost.map_id, lost.world_T_camera, lost.covariance) == (Status.LOST, None, None, None)


def test_a_run_without_frames_has_no_poses(start):
    with start() as slam:
        trajectory = slam.finish()
    assert (len(trajectory), trajectory.map_id) == (0, None)


def test_a_closed_run_takes_no_frame(start):
    slam = start()
    slam.close()
    slam.close()
    with pytest.raises(InputError, match="closed"):
        slam.track(IMAGE, 0.0)


def test_both_give_the_same_numbers_under_the_same_settings(whole):
    config, runs = Config(tracker=TrackerConfig(max_keypoints=200, seed=5)), []
    for start in (partial(Slam, clip.CAMERA), partial(Client, whole.address, clip.CAMERA, jpeg_quality=None)):
        with start(config=config) as slam:
            results = [slam.track(*frame) for frame in clip.frames(0, 12)]
            final = slam.finish(full_ba=True).world_T_camera
        runs.append(([r.world_T_camera for r in results], [r.covariance for r in results], final))
    for local, remote in zip(*runs, strict=True):
        assert np.array_equal(local, remote)
