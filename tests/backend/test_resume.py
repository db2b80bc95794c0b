from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

from benchmarks.simulation import Robot, World, circle, line
from scalix_api.errors import InputError
from scalix_backend.local.link import ThreadedBackend
from scalix_core.messages import Event, Frames, SessionInfo
from tests.backend.sites import open_site, start


def test_a_resent_keyframe_gets_the_same_answer_and_is_not_doubled(site):
    run = start(site)
    keyframes = list(run.robot.follow(line(0, 8)))
    answers = [run.session.add_keyframe(keyframe) for keyframe in keyframes]
    assert run.session.add_keyframe(keyframes[-2]) is answers[-2]
    long_ago = run.session.add_keyframe(keyframes[1])
    assert (long_ago.index, long_ago.map_id, long_ago.event) == (1, 0, None)
    np.testing.assert_allclose(long_ago.world_T_camera, answers[1].world_T_camera, atol=0.05)
    assert len(site.atlas) == len(run.finish().result.trajectory) == 21


@pytest.mark.parametrize("reopen", [False, True], ids=["same backend", "reopened file"])
def test_a_session_resumes_where_it_stopped(tmp_path, reopen):
    site = open_site(tmp_path / "site.scalix")
    run = start(site)
    keyframes = list(run.robot.follow(line(0, 10, step=0.2), stride=2))
    for keyframe in keyframes[:14]:
        run.session.add_keyframe(keyframe)
    if reopen:
        site.close()
        site = open_site(tmp_path / "site.scalix")
    with site:
        old, run.session = run.session, site.open_session(run.session.info)
        with pytest.raises(InputError, match="closed"):
            old.add_keyframe(keyframes[14])
        run.updates = [run.session.add_keyframe(keyframe) for keyframe in keyframes[12:]]
        run.finish()
        assert [found.keyframes for found in site.describe().maps] == [26]
    assert {update.map_id for update in run.updates} == {0} and not run.events
    assert len(run.result.trajectory) == 51 and run.score.sim3 < 0.03


def test_a_localising_session_resumes(room):
    with open_site(room[0], read_only=True) as site:
        run = start(site, localize=True).go(circle(0.1))
        run.session.close()
        run.resume(site)
        run.go(circle(0.1, start=5 / 48)).finish()
    assert run.events == [Event.MERGE] and run.score.tracked == 1 and run.score.sim3 < 0.02


def test_a_robot_learns_of_a_merge_that_happened_while_the_backend_was_away(tmp_path):
    with open_site(tmp_path / "site.scalix") as site:
        ada, bob = start(site, "ada").go(line(0, 2)), start(site, "bob", seed=1).go(line(12, 14))
    with open_site(tmp_path / "site.scalix") as site:
        ada.resume(site)
        ada.go(line(2.4, 12))
        bob.resume(site)
        bob.go(line(14.4, 15.2))
    assert [(u.map_id, u.event) for u in bob.updates[5:8]] == [(6, None), (0, Event.MERGE), (0, None)]


def test_a_session_taken_over_in_mid_keyframe_loses_nothing(site):
    info, robot = SessionInfo("robot", "key"), Robot(World())
    session = site.open_session(info)
    with ThreadPoolExecutor(1) as pool:
        for keyframe in robot.follow(line(0, 6)):
            racing = pool.submit(session.add_keyframe, keyframe)
            if keyframe.index % 3 == 2:
                session = site.open_session(info)
            assert isinstance(racing.exception(), InputError | None)
            assert session.add_keyframe(keyframe).index == keyframe.index
    assert len(session.finish(Frames(), False).trajectory) == len(site.atlas) == 16


def test_the_threaded_link_answers_in_order_and_passes_errors_on(site):
    keyframes = list(Robot(World()).follow(line(0, 2)))
    with closing(ThreadedBackend(site.open_session(SessionInfo("robot", "key")))) as link:
        answers = [link.submit(keyframe) for keyframe in (*keyframes[:4], keyframes[5])]
        assert len(link.finish(Frames(), False).trajectory) == 4
    assert [answer.result().index for answer in answers[:4]] == [0, 1, 2, 3]
    assert isinstance(answers[4].exception(), InputError)
    assert not site.describe().robots[0].connected


def test_a_closed_site_says_so():
    with open_site() as site:
        run = start(site)
    site.close()
    for call in (site.describe, lambda: start(site), run.finish):
        with pytest.raises(InputError, match="closed"):
            call()
