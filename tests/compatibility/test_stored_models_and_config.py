"""The models and the settings of a release open, and mean what they meant."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

from scalix import Config
from tests.compatibility import stored, walk

ROUNDING = 0.1  # relative, at single pixels; processors differ in the precision at which they run a network


def assert_same_depth(now, then):
    for key in ("depth", "sigma", "scale_sigma"):
        np.testing.assert_allclose(now[key], then[key], rtol=ROUNDING if key == "depth" else 2 * ROUNDING)


@pytest.mark.parametrize(("name", "path"), [("trained", "model"), ("described", "model/base.yaml")])
def test_a_model_gives_the_depth_that_it_gave(release, name, path, tmp_path):
    now = stored.depth_by(release.folder / path, tmp_path)
    assert_same_depth(now, release.read("release.json")["depth"][name])


def test_a_trained_decoder_gives_the_depth_that_it_gave(release, released_tree, tmp_path):
    (built_in,) = released_tree.glob("services/**/builtin.safetensors")  # as `scalix train` wrote it
    shutil.copy(built_in, tmp_path / "model.safetensors")
    assert_same_depth(stored.depth_by(tmp_path, tmp_path), release.read("release.json")["depth"]["builtin"])


def test_a_config_sets_all_that_it_set(release, tmp_path):
    file = release.folder / "config.yaml"
    command = [Path(sys.executable).with_name("scalix"), "run", walk.VIDEO, "--end", "0.5"]
    subprocess.run([*command, "--camera", walk.CAMERA, "--config", file, "--out", tmp_path], check=True)
    then = yaml.safe_load(file.read_text("utf-8"))
    for now in (
        json.loads((tmp_path / "summary.json").read_text("utf-8"))["config"],
        Config(**then).model_dump(),
    ):
        assert {section: {key: now[section][key] for key in keys} for section, keys in then.items()} == then
