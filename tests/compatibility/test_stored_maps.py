"""The maps that a release wrote open whole, and serve as they did."""

import shutil

import numpy as np
import pytest

from scalix import Camera, Slam
from tests.compatibility import stored, walk


@pytest.fixture
def site(release, tmp_path):
    return shutil.copy(release.folder / "site.scalix", tmp_path / "site.scalix")


def exported(folder, *robots):
    return [np.loadtxt(folder / f"{robot}.txt") for robot in robots]


def test_it_opens_whole_and_is_exported(release, site, tmp_path):
    then, now = release.read("release.json")["maps"]["site"], stored.map_contents(site, tmp_path / "export")
    assert then["info"]["robots"] == ["ada", "bob"] and then["info"]["loops"] >= 2  # a loop, and bob's merge
    for key in ("map_id", "keyframes", "robots", "loops"):
        assert now["info"][key] == then["info"][key]
    assert 0.5 < now["info"]["scale_sigma"] / then["info"]["scale_sigma"] < 2  # an estimate, not stored
    assert (now["points"], now["frames"]) == (then["points"], then["frames"])
    for robot, poses in then["poses"].items():
        np.testing.assert_allclose(now["poses"][robot], poses, atol=1e-4)
    assert site.read_bytes() == (release.folder / "site.scalix").read_bytes()


def test_a_camera_localises_in_it(release, site, tmp_path):
    path = walk.track(Slam(Camera.load(walk.CAMERA), map=site, localize=True), range(20, 36))
    assert site.read_bytes() == (release.folder / "site.scalix").read_bytes()
    stored.map_contents(site, tmp_path / "export")
    (ada,) = exported(tmp_path / "export", "ada")
    assert len(path) == 16
    assert np.linalg.norm(path[:, 1:] - ada[20:36, 1:4], axis=1).max() < walk.LARGEST_ERROR


def test_it_is_continued_and_loses_nothing(release, site, tmp_path):
    walk.track(Slam(Camera.load(walk.CAMERA), map=site, robot="dee"), range(100, 124))
    then, now = release.read("release.json")["maps"]["site"], stored.map_contents(site, tmp_path / "export")
    assert now["frames"] == then["frames"] | {"dee": 24}
    assert now["info"]["map_id"] == then["info"]["map_id"]
    assert now["info"]["keyframes"] >= then["info"]["keyframes"]
    assert walk.error(*exported(tmp_path / "export", "ada", "bob", "dee")) < walk.LARGEST_ERROR


def test_it_is_merged(release, site, tmp_path):
    annex = shutil.copy(release.folder / "annex.scalix", tmp_path / "annex.scalix")
    walk.scalix("map", "merge", site, annex, "--out", tmp_path / "both.scalix")
    then = release.read("release.json")["maps"]
    now = stored.map_contents(tmp_path / "both.scalix", tmp_path / "export")
    assert now["frames"] == then["site"]["frames"] | then["annex"]["frames"]
    assert walk.error(*exported(tmp_path / "export", "ada", "bob", "cy")) < walk.LARGEST_ERROR
    for file in (site, annex):
        assert file.read_bytes() == (release.folder / file.name).read_bytes()
