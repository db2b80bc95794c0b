import cv2
import numpy as np
import pytest

from scalix_tracker.features import flow, keypoints, patches
from scalix_tracker.features.tracks import Tracks
from tests.tracker.rig import as_frame, texture

IMAGE = texture()
PIXELS = keypoints.detect(IMAGE, None, np.empty((0, 2)), 150).astype(float)
PIXELS = PIXELS[(np.abs(PIXELS - (160, 120)) < (110, 75)).all(axis=1)]


def warped(affine, gain=1.0, offset=0.0):
    """The frame, and where `PIXELS` went."""
    affine = np.array(affine, float)
    image = cv2.warpAffine(np.float32(IMAGE), affine, (320, 240), None, cv2.INTER_CUBIC, cv2.BORDER_REFLECT)
    image = np.clip(gain * image + offset, 0, 255).round().astype(np.uint8)
    return as_frame(image), PIXELS @ affine[:, :2].T + affine[:, 2]


def tracks_on(image, pixels):
    return Tracks.start(as_frame(image), np.arange(len(pixels)), np.array(pixels, float))


def pixel_sigmas(tracks):
    """Of the first track: the long and the short axis of its error, and the direction of the long one."""
    a, b, c = tracks.whitening[0]
    _, values, directions = np.linalg.svd([[a, b], [0, c]])
    return 1 / values[1], 1 / values[0], directions[1]


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (0.5, 40)])
def test_flow_finds_a_large_shift_whatever_the_exposure(gain, offset):
    after, truth = warped([[1, 0, 13.3], [0, 1, -8.6]], gain, offset)
    found, correlation = flow.follow(as_frame(IMAGE).pyramid, after.pyramid, PIXELS, PIXELS, flow.LEVELS)
    assert np.percentile(np.linalg.norm(found - truth, axis=1), 95) < 0.15
    assert np.median(correlation) > 0.99


def test_the_whole_images_shift_is_found_beyond_the_reach_of_flow():
    after, _ = warped([[1, 0, -60], [0, 1, 24]], 0.7)
    assert flow.overall_shift(as_frame(IMAGE).pyramid, after.pyramid) == pytest.approx((-60, 24), abs=2)


def test_patches_align_to_a_known_warp_and_exposure():
    affine = cv2.getRotationMatrix2D((160, 120), 7, 1.1)
    after, truth = warped(affine, 0.6, 30)
    tracks = tracks_on(IMAGE, PIXELS)
    guess = truth + np.random.default_rng(0).uniform(-0.7, 0.7, truth.shape)
    found, shapes, correlation = patches.align(
        after.pyramid, tracks.patches, tracks.spread, guess, tracks.shapes
    )
    assert np.percentile(np.linalg.norm(found - truth, axis=1), 90) < 0.15
    assert np.median(shapes, axis=0) == pytest.approx(affine[:, :2], abs=0.03)
    assert np.median(correlation) > 0.99


def test_tracks_do_not_drift_off_their_keypoints():
    before, tracks = as_frame(IMAGE), tracks_on(IMAGE, PIXELS)
    for step in range(1, 21):
        after, truth = warped(cv2.getRotationMatrix2D((160, 120), step, 1 + 0.01 * step))
        before, tracks = after, tracks.follow(before, after, tracks.pixels, np.eye(2), flow.LEVELS)
    assert len(tracks) > 0.9 * len(PIXELS)
    assert np.median(np.linalg.norm(tracks.pixels - truth[tracks.landmarks], axis=1)) < 0.1


@pytest.mark.parametrize("other", [texture(1), np.zeros_like(IMAGE)], ids=["elsewhere", "black"])
def test_tracks_end_in_another_image(other):
    found = tracks_on(IMAGE, PIXELS).follow(as_frame(IMAGE), as_frame(other), PIXELS, np.eye(2), flow.LEVELS)
    assert len(found) < 0.15 * len(PIXELS)


@pytest.mark.parametrize("wild", [np.nan, np.inf, -1e30, 5000.0])
def test_a_guess_far_off_the_image_ends_the_track(wild):
    frame = as_frame(IMAGE)
    with np.errstate(invalid="ignore"):
        found = tracks_on(IMAGE, PIXELS).follow(frame, frame, PIXELS * wild, np.eye(2), flow.LEVELS)
    assert len(found) == 0


@pytest.mark.parametrize("degrees", [0, 30, 90, 135])
def test_a_keypoint_on_an_edge_counts_only_across_it(degrees):
    along = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    y, x = np.mgrid[-120:120, -160:160]
    image = (128 + 80 * np.tanh((y * along[0] - x * along[1]) / 2)).round().astype(np.uint8)
    long, short, direction = pixel_sigmas(tracks_on(image, [[160, 120]]))
    assert long > 5 * short
    assert abs(direction @ along) > 0.999


def test_a_keypoint_on_a_corner_counts_both_ways():
    y, x = np.mgrid[-120:120, -160:160]
    image = (128 + 80 * np.tanh(x / 2) * np.tanh(y / 2)).round().astype(np.uint8)
    long, short, _ = pixel_sigmas(tracks_on(image, [[160, 120]]))
    assert 0.3 < short <= long < 0.5
