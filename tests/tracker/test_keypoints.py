import cv2
import numpy as np
from scipy.spatial import distance

from scalix_core import matching
from scalix_tracker.features import brisk, keypoints
from tests.tracker.rig import texture

NONE = np.empty((0, 2))


def test_keypoints_spread_evenly_though_one_half_has_all_the_contrast():
    image = texture()
    image[:, 160:] = 128 + (image[:, 160:] - 128.0) / 3
    pixels = keypoints.detect(image, None, NONE, 200)
    counts = np.histogram2d(*pixels.T, bins=(4, 3), range=((0, 320), (0, 240)))[0]
    assert len(pixels) == 200
    assert counts.min() >= 0.5 * counts.mean()
    assert distance.pdist(pixels).min() > keypoints.CLOSEST


def test_topping_up_keeps_clear_of_the_old_keypoints_the_mask_and_the_border():
    image, mask = texture(), np.full((240, 320), 255, np.uint8)
    mask[:, :100] = 0
    old = keypoints.detect(image, None, NONE, 60)
    new = keypoints.detect(image, mask, old, 150)
    assert len(new) == 90
    assert distance.cdist(old, new).min() > keypoints.CLOSEST
    assert new[:, 0].min() >= 99.5 and new[:, 1].min() >= keypoints.BORDER


def test_a_bare_image_has_no_keypoints():
    image = np.full((240, 320), 90, np.uint8)
    pixels = keypoints.detect(image, None, NONE, 200)
    assert pixels.shape == (0, 2) and brisk.describe(image, pixels).shape == (0, 64)


def test_descriptors_match_across_a_turn_of_the_image():
    image, turn = texture(), cv2.getRotationMatrix2D((160, 120), 30, 1)
    turned = cv2.warpAffine(image, turn, (320, 240))
    first, second = (keypoints.detect(each, None, NONE, 400) for each in (image, turned))
    descriptors = brisk.describe(image, first)
    mine, theirs = matching.match(descriptors, brisk.describe(turned, second))
    right = np.linalg.norm(first[mine] @ turn[:, :2].T + turn[:, 2] - second[theirs], axis=1) < 3
    assert len(descriptors) == len(first)
    assert right.sum() > 80 and right.mean() > 0.8


def test_descriptors_are_those_of_opencv_which_stored_maps_hold():
    image = texture()
    pixels = np.r_[keypoints.detect(image, None, NONE, 400), [[0, 100], [319, 239]]].astype(np.float32)
    padded = cv2.copyMakeBorder(image, *[40] * 4, cv2.BORDER_REFLECT)
    theirs = cv2.xfeatures2d.BRISK_create().compute(padded, cv2.KeyPoint_convert(pixels + 40, size=16))[1]
    bits = np.unpackbits(brisk.describe(image, pixels) ^ theirs, axis=1).sum(axis=1)
    assert np.median(bits) == 0 and bits.mean() < 2


def test_a_descriptor_is_the_same_where_the_integral_of_a_huge_image_has_wrapped_round():
    image, at = texture(), np.array([[160.0, 120.0]])
    huge = np.pad(image, ((3000, 0), (3000, 0)), constant_values=255)
    assert (brisk.describe(huge, at + 3000) == brisk.describe(image, at)).all()
