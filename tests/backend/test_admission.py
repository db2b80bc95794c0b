from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from benchmarks.simulation import Robot, Sensor, World, line
from scalix_api.errors import InputError
from scalix_backend.graph import optimisation
from scalix_backend.offline.maps import export_maps
from scalix_core import geometry, rows
from scalix_core.messages import Frames, SessionInfo
from tests.backend.sites import open_site, start, with_keypoints

KEYFRAMES = list(Robot(World(), Sensor(keypoints=100)).follow(line(0, 2.4)))
GOOD, SEEN = KEYFRAMES[1], KEYFRAMES[1].keypoints
BAD = {
    "in place of keyframe 1": replace(GOOD, index=2),
    "came in place": replace(GOOD, index=-1),
    "does not increase": replace(GOOD, timestamp=0.0),
    "timestamp": replace(GOOD, timestamp=np.nan),
    "not rigid": replace(GOOD, previous_T_camera=2 * np.eye(4)),
    "pose": replace(GOOD, previous_T_camera=np.diag([1.0, 1, -1, 1])),
    "focal": replace(GOOD, focal=0.0),
    "variance": replace(GOOD, scale_variance=-1.0),
    "no keypoint": replace(GOOD, keypoints=rows.take(SEEN, slice(0))),
    "different lengths": with_keypoints(GOOD, depth=SEEN.depth[1:]),
    "place descriptor": replace(GOOD, place_descriptors=SEEN.descriptors[1:, :16]),
    "twice": with_keypoints(GOOD, landmarks=SEEN.landmarks // 2),
    "out of range": with_keypoints(GOOD, landmarks=SEEN.landmarks + 2**32),
    "not a number": with_keypoints(GOOD, rays=SEEN.rays * np.nan),
    "sigma": with_keypoints(GOOD, depth_sigma=0 * SEEN.depth_sigma),
    "frames and keyframes must increase": replace(GOOD, frames=Frames(np.array([np.nan]), np.eye(4)[None])),
    "one rigid pose": replace(GOOD, frames=Frames(np.array([0.04, 0.06]), np.eye(4)[None])),
}


@pytest.mark.parametrize("message", BAD)
def test_a_bad_keyframe_is_refused_and_the_session_lives_on(site, message):
    session = start(site).session
    session.add_keyframe(KEYFRAMES[0])
    with pytest.raises(InputError, match=message):
        session.add_keyframe(BAD[message])
    assert session.add_keyframe(GOOD).map_id == 0 and len(site.atlas) == 2


def test_bad_last_frames_and_names_are_refused(site):
    run = start(site).go(line(0, 1))
    with pytest.raises(InputError, match="rigid"):
        run.session.finish(Frames(np.array([9.0]), np.full((1, 4, 4), np.nan)), False)
    assert len(run.finish().result.trajectory) == 3
    for name in ("", "a\nb", "\udc80"):
        with pytest.raises(InputError, match="printable"):
            site.open_session(SessionInfo(name, "key"))


@pytest.mark.usefixtures("expect_faults")
def test_a_numerical_fault_is_rolled_back_and_the_keyframe_tried_again(tmp_path, monkeypatch):
    with open_site(tmp_path / "site.scalix") as site:
        run, faults = start(site).go(line(0, 2)), [np.linalg.LinAlgError()]
        put_edge = site.atlas.put_edge

        def faulty(*arguments):  # called when the keyframe's node has just been added
            if faults:
                raise faults.pop()
            put_edge(*arguments)

        monkeypatch.setattr(site.atlas, "put_edge", faulty)
        run.go(line(2.4, 4)).finish()
        assert not faults and len(site.atlas) == 11 and run.score.sim3 < 0.03
    assert len(export_maps(tmp_path / "site.scalix")[0].trajectories["robot"]) == 11


@pytest.mark.usefixtures("expect_faults")
def test_a_graph_that_cannot_be_solved_stays_as_it_was(site, monkeypatch):
    def singular(*_):
        raise RuntimeError("Factor is exactly singular")

    monkeypatch.setattr(optimisation, "solve", singular)
    run = start(site).go(line(0, 4)).finish()
    assert run.score.tracked == 1 and run.score.sim3 < 0.05


def distorted(keyframe, part, factor):
    seen = keyframe.keypoints
    if part == "count":
        return replace(keyframe, keypoints=rows.take(seen, slice(1 + int(abs(factor)) % 7)))
    if part == "motion" and keyframe.index:
        return replace(keyframe, previous_T_camera=geometry.stretched(keyframe.previous_T_camera, factor))
    if part in ("focal", "scale_variance"):
        return replace(keyframe, **{part: getattr(keyframe, part) * factor})
    if hasattr(seen, part):
        return with_keypoints(keyframe, **{part: getattr(seen, part) * np.float32(factor)})
    return keyframe


PARTS = ["count", "motion", "focal", "scale_variance", "rays", "depth", "depth_sigma", "inverse_depth"]
DISTORTION = st.tuples(
    st.sampled_from([*PARTS, "inverse_depth_sigma", "whitening"]),
    st.sampled_from([0.0, -1.0, 1e-30, 1e-7, 1e-3, 1e3, 1e6, 1e8]),
    st.sets(st.integers(0, len(KEYFRAMES) - 1), min_size=1),
)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.usefixtures("expect_faults")
@settings(
    max_examples=40, phases=[Phase.generate], suppress_health_check=[HealthCheck.function_scoped_fixture]
)
@given(st.lists(DISTORTION, min_size=1, max_size=3))
def test_no_keyframe_however_odd_harms_the_site(tmp_path_factory, distortions):
    path = tmp_path_factory.mktemp("odd") / "site.scalix"
    with open_site(path, window=3) as site:
        session = start(site).session
        for good in KEYFRAMES:
            odd = good
            for part, factor, where in distortions:
                odd = distorted(odd, part, factor) if good.index in where else odd
            try:
                update = session.add_keyframe(odd)
            except InputError:
                update = session.add_keyframe(replace(good, previous_T_camera=None))
            assert np.isfinite(update.world_T_camera).all() and np.isfinite(update.covariance).all()
        session.finish(Frames(), full_ba=True)
        assert start(site, "next", world=World(1), keypoints=50).go(line(0, 0.4)).finish().result.trajectory
    assert sum(len(found.trajectories.get("robot", ())) for found in export_maps(path)) == len(KEYFRAMES)


@pytest.mark.parametrize(
    ("first", "second"),
    [(1.7e9, replace(GOOD, timestamp=5000.0)), (12e9, replace(GOOD, timestamp=12.1, focal=0.0))],
    ids=["a date in seconds", "nanoseconds"],
)
def test_a_refused_request_leaves_the_first_stamp_alone(site, first, second):
    session = site.open_session(SessionInfo("robot", "key"))
    session.add_keyframe(replace(KEYFRAMES[0], timestamp=first))
    with pytest.raises(InputError):
        session.add_keyframe(second)
    with pytest.raises(InputError):
        session.finish(Frames(np.array([second.timestamp]), 2 * np.eye(4)[None]), False)
    assert site.runs()[0].start == site.atlas.nodes.timestamp[0] == first
