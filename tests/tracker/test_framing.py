"""Pictures that are turned or inside bars, before a network that is right only on plain upright ones."""

from dataclasses import replace

import numpy as np
import pytest

from scalix_core import geometry
from scalix_core.camera import Camera
from scalix_tracker.footage.bars import Box, find_picture
from tests.tracker.rig import CAMERA, RATE, estimate_of, room, texture, view

FRAMES = 20
UP = [(0, -1, 0), (-1, 0, 0), (0, 1, 0), (1, 0, 0)]  # after each quarter turn anticlockwise


def network(up_sigma=0.1, up=UP.__getitem__):
    def estimate(request):
        image, depth = view(round(request.timestamp * RATE))
        for turns in range(4):
            if np.array_equal(np.rot90(image, turns), request.image):
                assert request.camera == CAMERA.turned(turns)
                found = estimate_of(np.rot90(depth, turns) * (0.5 if turns else 1))
                return replace(found, up=np.float32(up(turns)), up_sigma=up_sigma)
        raise RuntimeError("this is no picture of the room")

    return estimate


def turned_run(start, turns, estimate, **settings):
    rig = start(CAMERA.turned(turns), **settings)
    rig.depth._work = estimate
    camera_T_turned = geometry.pose(geometry.exp_rotation(np.array([0, 0, turns * np.pi / 2])), np.zeros(3))
    for place in range(FRAMES):
        rig.show(np.rot90(view(place)[0], turns), None, room()[1][place] @ camera_T_turned)
    rig.finish()
    return rig


@pytest.mark.parametrize(("turns", "note"), [(1, "turned by 90°"), (2, "upside down"), (3, "turned by 270°")])
def test_a_turned_picture_is_in_metres_and_keeps_its_axes(start, turns, note):
    rig = turned_run(start, turns, network())
    assert rig.error() < 0.03 and note in rig.warnings
    assert rig.views[0].depth.up == pytest.approx(UP[turns])
    assert len(rig.depth.received) == 1 + sum(seen.depth is not None for seen in rig.views)


def test_a_given_turn_overrides_the_network(start):
    rig = turned_run(start, 1, network(up=lambda _: UP[2]), rotate=90)
    assert rig.error() < 0.03 and "turned" not in rig.warnings


@pytest.mark.parametrize("up", [(0, 1, 0), (0.1, 0.1, -0.99)], ids=["never upright", "looking down"])
def test_a_turn_that_the_network_does_not_confirm_is_not_taken(start, up):
    rig = turned_run(start, 0, network(up=lambda _: up), depth_overlap=1)
    assert rig.error() < 0.03 and "turned by" not in rig.warnings
    assert ("not find the picture upright" in rig.warnings) == (up[1] == 1)


@pytest.mark.parametrize(("rows", "columns"), [(0, 53), (40, 0)])
def test_bars_change_no_length(start, rows, columns):
    rig, plain = start(Camera.from_focal(320 + 2 * columns, 240 + 2 * rows, 250.0)), start()
    rig.depth._work = network()
    rig.walk(range(FRAMES), lambda image: np.pad(image, ((rows,) * 2, (columns,) * 2, (0, 0))))
    plain.walk(range(FRAMES))
    lengths = [np.linalg.norm(run.finish().world_T_camera[-1, :3, 3]) for run in (rig, plain)]
    assert lengths[0] == pytest.approx(lengths[1], rel=0.02) and "bars" in rig.warnings
    assert not rig.views[0].mask[0, 0]


def test_bars_are_told_from_a_dark_scene_and_a_plain_sky():
    picture = texture()
    assert find_picture(np.pad(picture, ((10, 30), (20, 0)))) == Box(left=20, top=10, right=340, bottom=250)
    assert find_picture(np.pad(picture, ((0, 0), (20, 20)), constant_values=255)) == Box(20, 0, 340, 240)
    fading = (picture * np.clip(np.arange(320) / 200 - 0.3, 0, 1)).astype(np.uint8)
    sky = np.pad(picture, ((60, 0), (0, 0)), constant_values=255)
    assert [find_picture(image) for image in (picture, fading, sky, 0 * picture)] == [None] * 4
