from contextlib import closing

import numpy as np
import pytest

from scalix import scenes
from scalix.local import LocalRun
from scalix_core.camera import Camera
from scalix_core.config import Config
from scalix_core.messages import DepthEstimate
from scalix_depth.engine import load_engine
from tests.tracker.rig import room, statuses, view


def film(rig, places, factors):
    """The depth is the true one, shrunk or stretched as a network's is by a wrong focal length."""
    focals = [250.0 * factor for factor in factors]
    estimate = rig.depth._work

    def misled(request):
        found = estimate(request)
        return rig.sense(found.depth * request.camera.focal / focals[round(request.timestamp * 16)])

    rig.depth._work = misled
    for place, focal in zip(places, focals, strict=True):
        rig.show(*view(place, Camera.from_focal(320, 240, focal)), room()[1][place])
    rig.finish()


@pytest.mark.parametrize("factor", [1.5, 0.75])
def test_a_still_camera_that_zooms_stays_put(rig, factor):
    film(rig, [0] * 30, np.r_[np.ones(5), np.geomspace(1, factor, 20), np.full(5, factor)])
    assert rig.error(rig.results) < 0.06 and rig.error() < 0.02 and "zoomed between 0.4 s" in rig.warnings
    assert rig.tracker._zoom.factor == pytest.approx(factor, rel=0.01)


def test_a_zoom_on_the_move_is_followed(rig):
    film(rig, range(40), np.r_[np.ones(15), np.geomspace(1, 1.4, 15), np.full(10, 1.4)])
    assert rig.error() < 0.1 and rig.tracker._zoom.factor == pytest.approx(1.4, rel=0.04)


@pytest.mark.parametrize("factor", [2.0, 0.6])
def test_a_change_of_lens_keeps_the_map_and_its_metres(rig, factor):
    film(rig, range(30), [1] * 15 + [factor] * 15)
    assert statuses(rig.results) == {"tracking"} and len(rig.trajectory) == 30 and rig.error() < 0.08
    assert "changed its lens or its zoom at 0.9 s" in rig.warnings
    assert rig.views[-1].camera.focal == pytest.approx(250 * factor, rel=0.04)


def test_the_first_steps_over_a_floor_whose_depth_is_misjudged_are_no_zoom():
    scene, camera = scenes.build("room", 2), Camera.from_focal(480, 360, 375.0)
    with closing(LocalRun(camera, Config(), load_engine())) as run:
        for number, pose in enumerate(scenes.drive(scene, 240, height=0.3, laps=1.15)[:10]):
            run.track(scenes.render(scene, camera, pose)[0], number / 10)
        assert "zoom" not in " ".join(run.finish().warnings)


@pytest.mark.parametrize("factor", [1.1, 0.9])
def test_a_zoom_too_slow_to_show_in_one_frame_is_no_step(start, factor):
    rig = start()
    rig.sense = lambda depth: DepthEstimate(depth, (0.15 * depth) ** 2, 0.1**2)
    film(rig, [0] * 70, np.geomspace(1, factor, 70))
    assert rig.error() < 0.06 and "zoomed" in rig.warnings
