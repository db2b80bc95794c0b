"""Weighing and leaving out by place, and the sigmas that are fitted to what was left out."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
import torch

from scalix_depth.training.data.frames import Frame
from scalix_depth.training.data.places import FOLDS, place_folds, view_jobs, with_places
from scalix_depth.training.doubt import PRIOR_LAW, Trial, fit_law
from scalix_depth.training.measuring.left_out import LeftOut, left_out_figures, read_left_out, write_left_out


def frames(count, source, place="", **flags):
    return [Frame(f"{source}/{place}/{i}", source, "", None, place=place, **flags) for i in range(count)]


def test_a_place_weighs_the_root_of_its_frames():
    listed = [f for place, n in zip("abcd", (400, 100, 100, 100), strict=True) for f in frames(n, "s", place)]
    views = Counter()
    for job in view_jobs(with_places(listed), 2):
        views[job.frame.place] += job.upright
    assert views == {"s/a": 800, "s/b": 400, "s/c": 400, "s/d": 400}


def test_one_recording_is_left_out_in_stretches():
    named = with_places(frames(40, "walk"))
    folds = place_folds(named)
    assert [folds[frame.place] for frame in named] == [index // 10 for index in range(40)]


def test_what_the_first_model_has_seen_is_never_taken_for_left_out():
    named = with_places(
        frames(30, "old", rehearsed=True) + [f for p in "abcdef" for f in frames(3, "new", p)]
    )
    folds = place_folds(named)
    assert {folds[frame.place] for frame in named if frame.rehearsed} == {0}
    assert {folds[frame.place] for frame in named if not frame.rehearsed} == set(range(1, FOLDS))


@pytest.mark.parametrize(("own", "shared"), [(0.15, 0.04), (0.04, 0.15)])
def test_the_law_tells_what_a_place_shares_from_what_averages_out(own, shared):
    rng, trials = np.random.default_rng(0), []
    for place in range(300):
        novelty, bias, spread = rng.uniform(-0.3, 0.3), rng.normal(), np.sqrt(4 / rng.chisquare(6))
        for index in range(8):
            error = spread * (shared * np.exp(4 * novelty) * bias + own * rng.normal())
            view = SimpleNamespace(frame=SimpleNamespace(place=place, name=index))
            trials.append(Trial(view, error, torch.tensor([novelty, 0, 0])))
    law = fit_law(trials)
    assert law[:, 3].exp().tolist() == pytest.approx([own, shared], rel=0.25)
    assert law[0, 0] == pytest.approx(0, abs=0.6) and law[1, 0] == pytest.approx(4, abs=1.3)


def test_without_trials_the_law_is_the_prior():
    assert torch.equal(fit_law([]), PRIOR_LAW)


def test_a_bias_that_frames_share_is_judged_by_the_shared_sigma(tmp_path):
    rows = [LeftOut(f"{i}, é", "s", "a", 0.2, 0.2, 0.02, 0.0) for i in range(100)]
    write_left_out(tmp_path, rows)
    found = left_out_figures(read_left_out(tmp_path))
    assert (found["frames_within"], found["places_within"], found["place_error"]) == (1, 0, 0.2)
