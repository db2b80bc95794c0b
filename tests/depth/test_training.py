import json
import shutil

import numpy as np
import pytest
import torch

from scalix_api.errors import InputError
from scalix_depth.engine import load_engine
from scalix_depth.training import descent, rounds, stages
from scalix_depth.training.data.datasets import list_frames
from scalix_depth.training.measuring.evaluation import figures, score_frames
from scalix_depth.training.measuring.left_out import read_left_out
from scalix_depth.training.pipeline import Settings, train
from scalix_depth.weights import BUILT_IN, load_weights
from tests.depth.toys import scalix, write_index, write_toy_model


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    """Rooms whose labels say that they are twice their size."""
    return write_index(tmp_path_factory.mktemp("rooms"), 10, depth_gain=2)


@pytest.fixture
def short_rounds(monkeypatch):
    monkeypatch.setattr(rounds, "HEAD_EPOCHS", (2, 3))


def test_a_stopped_run_resumes_to_the_same_weights(index, tmp_path, monkeypatch, short_rounds):
    frames, settings = list_frames(index)[:4], Settings(epochs=4, views=1, threads=torch.get_num_threads())
    unbroken = train(frames, tmp_path, settings).read_bytes()
    shutil.rmtree(tmp_path / "checkpoints")
    calls, depth_loss = [], stages.depth_loss

    def counted(*arguments):
        calls.append(None)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return depth_loss(*arguments)

    monkeypatch.setattr(descent, "SAVE_EVERY", 0)
    monkeypatch.setattr(stages, "depth_loss", counted)
    with pytest.raises(KeyboardInterrupt):
        train(frames, tmp_path, settings)
    assert train(frames, tmp_path, settings).read_bytes() == unbroken
    finished = len(calls)
    train(frames, tmp_path, settings)
    assert len(calls) == finished


@pytest.mark.slow
def test_fine_tuning_learns_the_users_scale_and_prints_the_table(index, tmp_path, engine):
    before = figures(score_frames(engine, [frame for frame in list_frames(index) if frame.validation]))
    done = scalix(
        "train", index, "--init", "builtin", "--out", tmp_path, "--views", 2, "--epochs", 6, "--threads", 1
    )
    assert done.returncode == 0, done.stderr
    assert "AbsRel, grey" in done.stdout and "Decoder" in done.stderr
    after = json.loads((tmp_path / "figures.json").read_text())["rooms"]
    assert before["mean_scale"] > 1.4
    assert before["mean_scale"] / after["mean_scale"] == pytest.approx(2, rel=0.2)
    # The sigmas come from these errors, so the factor must be learned before anything is measured.
    assert abs(np.median([row.log_error for row in read_left_out(tmp_path)])) < 0.25
    assert (tmp_path / "calibration.png").stat().st_size > 10_000


def test_heads_are_fitted_for_a_frozen_base_and_follow_it(index, tmp_path):
    base = write_toy_model(tmp_path / "base" / "toy.onnx", shape=(1, 3, 120, 160), gain=0.03)
    base.with_suffix(".yaml").write_text(
        "{width: 160, height: 120, canonical_focal: null, pixel_sigma: 0.05}"
    )
    frames = list_frames(index)
    model = train(
        frames, tmp_path, Settings(epochs=1, views=2, base=str(base), threads=torch.get_num_threads())
    )
    assert all(name.startswith("heads.") for name in load_weights(model).arrays)

    prior, fitted = (figures(score_frames(load_engine(spec), frames)) for spec in (base, model))
    assert fitted["abs_rel"] == prior["abs_rel"]
    assert fitted["pixel_nll"] < prior["pixel_nll"] and fitted["scale_nll"] < prior["scale_nll"]

    moved = base.rename(tmp_path / "toy.onnx")
    load_engine(model)
    write_toy_model(moved, shape=(1, 3, 120, 160), gain=0.04)
    with pytest.raises(InputError, match="missing or has changed"):
        load_engine(model)


def test_heads_for_our_own_decoder_leave_it_as_it_is(index, tmp_path, short_rounds):
    settings = Settings(epochs=1, views=1, base="builtin", threads=torch.get_num_threads())
    before, after = (
        load_weights(path).arrays for path in (BUILT_IN, train(list_frames(index), tmp_path, settings))
    )
    kept = ("decoder.", "heads.up.", "heads.movable.")
    assert all(np.array_equal(before[name], after.get(name)) == name.startswith(kept) for name in before)
