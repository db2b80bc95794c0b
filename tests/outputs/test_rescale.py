import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
import pycolmap
import pytest

from scalix.evaluation import score
from scalix.readers.trajectory import read_trajectory
from scalix.report.packing import unpacked
from scalix.rescale.distance import Distance
from scalix.rescale.run import rescale_run
from scalix_api.errors import InputError, MapError
from scalix_backend.offline.maps import export_maps, read_site
from scalix_backend.storage.map_file import sole_writer
from scalix_core.geometry import stretched
from tests.compatibility.conftest import release, released_tree  # noqa: F401
from tests.compatibility.history import environment
from tests.outputs.commands import assert_refused, scalix
from tests.outputs.runs import NONE, brief, on_earth, read_ply, record, with_session, with_trajectory

TWICE = Distance(0.4, 0.8, 0.02)
OLD_RUN = "import sys, pathlib; from tests.outputs.runs import *; r = exact_run(); "
OLD_RUN += "record(r, pathlib.Path(sys.argv[1]), truth=r.truth)"


@pytest.fixture(scope="module")
def recorded(run, tmp_path_factory):
    """10% too small for its truth, of unknown scale, and with a second map."""
    folder, whole = tmp_path_factory.mktemp("recorded"), run.result.session.trajectory
    truth = replace(run.truth, world_T_camera=stretched(run.truth.world_T_camera, 1.1))
    other = replace(whole, timestamps=whole.timestamps + 100, map_id=7)
    record(brief(with_trajectory(run, scale_sigma=np.inf, other_maps=(other,))), folder, truth=truth)
    return folder, truth


@pytest.fixture
def folder(recorded, tmp_path):
    return Path(shutil.copytree(recorded[0], tmp_path / "run"))


def content(folder):
    return {str(file.relative_to(folder)): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text(), parse_constant=pytest.fail)


def scene_of(folder):
    return json.loads(re.search('id="scene">(.*?)</script>', (folder / "report.html").read_text())[1])


def lengths_in(folder):
    """Every length that the files hold."""
    found = {f.name: read_trajectory(f).world_T_camera[:, :3, 3] for f in folder.glob("traj*.[tc][xs][tv]")}
    found |= {file.name: read_ply(file).points for file in folder.glob("*.ply")}
    found["frames"] = np.genfromtxt(folder / "frames.csv", delimiter=",")[:, [4, 5, 6, 11, 12, 13]]
    model = pycolmap.Reconstruction(folder / "colmap/sparse/0")
    found["cameras"] = [image.projection_center() for _, image in sorted(model.images.items())]
    found["landmarks"] = [point.xyz for _, point in sorted(model.points3D.items())]
    found["path"] = summary_of(folder)["path_length"]
    scene, page = scene_of(folder), (folder / "report.html").read_text()
    found["view"] = np.concatenate([unpacked(t) for t in (*scene["path"], scene["dense"]["points"])])
    found["ticks"] = list(map(float, re.findall(r'"end">([\d.]+)', page)))
    found["captions"] = np.array(re.findall(r"s: ([\d.]+) to ([\d.]+) m", page), float)
    if (folder / "map.scalix").exists():
        found["map"] = export_maps(folder / "map.scalix")[0].cloud.points
    return found


def assert_twice(folder, before):
    after = lengths_in(folder)
    assert after.keys() == before.keys()
    for name, lengths in before.items():
        assert np.size(lengths), name
        np.testing.assert_allclose(after[name], 2 * np.array(lengths), 5e-3, 1e-5, err_msg=name)


def test_every_file_takes_the_new_size_and_the_old_ones_are_kept(folder, recorded):
    (folder / "notes.txt").write_text("mine")
    lengths, before = lengths_in(folder), content(folder)
    assert any("not in metres" in warning for warning in summary_of(folder)["warnings"])
    assert "previous-1" in rescale_run(folder, TWICE)[-1]
    assert_twice(folder, lengths)
    assert content(folder / "previous-1") | {"notes.txt": b"mine"} == before
    unchanged = {name for name, data in content(folder).items() if before.get(name) == data}
    assert {name for name in unchanged if not name.endswith(".jpg")} == {
        "notes.txt",
        "colmap/sparse/0/cameras.bin",
    }

    summary, expected = summary_of(folder), score(recorded[1], read_trajectory(folder / "trajectory.txt"))
    assert summary["accuracy"] == pytest.approx(vars(expected), abs=1e-5)
    assert summary["scale"]["sigma"] == 0.02 and not any("metres" in w for w in summary["warnings"])
    assert [entry["scale_sigma"] for entry in summary["maps"]] == [0.02, None]
    (entry,) = summary["scale"]["references"]
    assert (entry["kind"], entry["used"], entry["factor"], entry["sigma"]) == ("distance", True, 2, 0.02)


def test_the_right_distance_lays_the_path_on_its_truth_in_the_report(folder):
    rescale_run(folder, TWICE)
    rescale_run(folder, Distance(2.0, 1.1, 0.01))
    assert summary_of(folder)["accuracy"]["se3"] < 1e-5
    path, truth = (unpacked(scene_of(folder)[name][0])[:30] for name in ("path", "truth"))
    np.testing.assert_allclose(path, truth, atol=1e-3)
    entries = summary_of(folder)["scale"]["references"]
    assert [(entry["used"], entry["factor"]) for entry in entries] == [(False, 2), (True, pytest.approx(1.1))]


@pytest.mark.slow
def test_a_folder_of_a_release_is_rescaled_with_its_map(release, released_tree, tmp_path):  # noqa: F811
    command = [sys.executable, "-c", OLD_RUN, tmp_path]
    subprocess.run(command, cwd=released_tree, env=environment(released_tree), check=True)
    shutil.copy(release.folder / "annex.scalix", tmp_path / "map.scalix")
    lengths, before = lengths_in(tmp_path), content(tmp_path)
    rescale_run(tmp_path, TWICE)
    assert_twice(tmp_path, lengths)
    assert content(tmp_path / "previous-1") == before
    assert read_site(tmp_path / "map.scalix").maps[0].scale_sigma == pytest.approx(0.02, rel=0.1)
    page = (tmp_path / "report.html").read_text()
    assert "known distance" in page and "At 10.5 s: the place seen at 0.0 s" in page


def test_a_map_outside_the_folder_is_copied_at_the_new_size_unless_it_has_changed(run, map_files, tmp_path):
    stored = Path(shutil.copy(map_files["anna"].file, tmp_path))
    before, cloud = stored.read_bytes(), export_maps(stored)[0].cloud
    for name, size in (("same", 1), ("changed", 1.05)):
        own = with_session(
            replace(run, views=[]), cloud=replace(cloud, points=size * cloud.points), sightings=NONE
        )
        record(own, tmp_path / name, map_file=stored)
        assert any("keeps its size" in line for line in rescale_run(tmp_path / name, TWICE))
    copied = export_maps(tmp_path / "same/map.scalix")[0].cloud
    np.testing.assert_allclose(copied.points, 2 * cloud.points, rtol=1e-3, atol=1e-3)
    assert stored.read_bytes() == before and not (tmp_path / "changed/map.scalix").exists()


def test_a_distance_against_the_gps_widens_the_sigma_and_moves_the_track(run, tmp_path):
    def track():
        (feature,) = json.loads((tmp_path / "trajectory.geojson").read_text())["features"]
        line = np.array(feature["geometry"]["coordinates"])
        return line[:, :2] - line[0, :2]

    record(replace(on_earth(run), views=[]), tmp_path, frame="enu")
    before = track()
    (tmp_path / "report.html").unlink()
    rescale_run(tmp_path, Distance(1.0, 1.5, 0.02))
    np.testing.assert_allclose(track(), 1.5 * before, atol=3e-9)
    summary = summary_of(tmp_path)
    assert summary["scale"]["sigma"] > 0.15 and any(
        "disagrees with the GPS" in w for w in summary["warnings"]
    )
    assert "North is at the top" in (tmp_path / "report.html").read_text()


def test_a_length_in_centimetres_is_named(run, tmp_path):
    record(replace(run, views=[]), tmp_path)
    assert "centimetres" in rescale_run(tmp_path, Distance(0.82, 80, 0.02))[0]


def test_a_length_that_a_confident_run_contradicts_is_obeyed_with_a_warning(run, tmp_path):
    record(replace(run, views=[]), tmp_path)
    assert "check its value" in rescale_run(tmp_path, Distance(2.0, 0.2, 0.02))[0]
    assert "disagrees" not in rescale_run(tmp_path, Distance(0.2, 2.0, 0.02))[0]


class Killed(BaseException):
    pass


def test_a_kill_at_any_step_loses_nothing_and_the_same_command_finishes(run, tmp_path, monkeypatch):
    record(replace(run, views=[]), tmp_path / "first")
    before, rename = content(tmp_path / "first"), Path.rename
    rescale_run(Path(shutil.copytree(tmp_path / "first", tmp_path / "whole")), TWICE)
    after = content(tmp_path / "whole")
    for step in count():
        folder, renames = Path(shutil.copytree(tmp_path / "first", tmp_path / str(step))), count()

        def dying(source, target, step=step, renames=renames):
            if next(renames) == step:
                raise Killed
            return rename(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "rename", dying)
            try:
                rescale_run(folder, TWICE)
                break
            except Killed:
                pass
        left = content(folder)
        assert set(before.values()) <= set(left.values())
        visible = {name: left[name] for name in before if name in left}
        assert visible.items() <= before.items() or visible.items() <= after.items()
        assert "summary.json" not in visible or visible.keys() == before.keys()
        rescale_run(folder, TWICE)
        assert content(folder) == after
    assert step > 20


def test_a_new_run_sets_an_unfinished_rescaling_aside(run, tmp_path):
    (tmp_path / "rescale-unfinished/new").mkdir(parents=True)
    record(replace(run, views=[]), tmp_path)
    assert (tmp_path / "previous-1/rescale-unfinished/new").is_dir()


@pytest.mark.parametrize(
    "name", ["summary.json", "frames.csv", "dense.ply", "colmap/sparse/0/points3D.bin", "report.html"]
)
def test_a_damaged_file_is_named_and_nothing_changes(folder, name):
    (folder / name).write_bytes((folder / name).read_bytes()[:101] + b"\n1,2\n")
    before = content(folder)
    with pytest.raises(InputError, match=name.split("/")[0]):
        rescale_run(folder, TWICE)
    assert content(folder) == before and not (folder / "rescale-unfinished").exists()


def test_bad_requests_change_nothing(folder, tmp_path):
    for numbers, phrase in (
        ((0, 1, None), "--measured"),
        ((1, np.nan, None), "--true"),
        ((1, 1, 0.5), "vague"),
    ):
        with pytest.raises(InputError, match=phrase):
            Distance.checked(*numbers)
    assert_refused(scalix("rescale", tmp_path / "none", "--measured", 1, "--true", 2), "no summary.json")
    with sole_writer(folder / "map.scalix"), pytest.raises(MapError, match="another run"):
        rescale_run(folder, TWICE)
    rescale_run(folder, TWICE)
    before = content(folder)
    with pytest.raises(InputError, match="done already"):
        rescale_run(folder, TWICE)
    assert content(folder) == before and not (tmp_path / "none").exists()
