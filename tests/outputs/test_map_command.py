import json

import numpy as np
import pytest

from scalix.evaluation import align, score
from scalix.readers.trajectory import read_trajectory
from scalix_core.geometry import transform
from tests.outputs.commands import assert_refused, scalix
from tests.outputs.runs import read_ply


@pytest.fixture(scope="module")
def merged(map_files, tmp_path_factory):
    file = tmp_path_factory.mktemp("merged") / "site.scalix"
    before = [walk.file.read_bytes() for walk in map_files.values()]
    done = scalix("map", "merge", *(walk.file for walk in map_files.values()), "--out", file)
    assert "2 maps" in done.stdout and "made by anna, ben" in done.stdout, done
    assert [walk.file.read_bytes() for walk in map_files.values()] == before
    return file


def test_info_lists_each_map_with_its_keyframes_and_robots(merged):
    maps = json.loads(scalix("map", "info", merged, "--json").stdout, parse_constant=pytest.fail)["maps"]
    assert [entry["robots"] for entry in maps] == [["anna", "ben"], ["../carl"]]
    assert maps[0]["keyframes"] > maps[1]["keyframes"] > 3


def test_export_puts_the_robots_of_a_map_in_one_frame(map_files, merged, tmp_path):
    out = tmp_path / "export"
    out.mkdir()
    (out / "anna.txt").write_text("earlier")
    done = scalix("map", "export", merged, "--out", out)
    assert "previous-1" in done.stderr and (out / "previous-1/anna.txt").read_text() == "earlier"

    anna, ben = (read_trajectory(out / f"{robot}.txt") for robot in ("anna", "ben"))
    assert score(map_files["anna"].truth, anna).tracked == 1
    placed = transform(align(map_files["anna"].truth, anna), ben.world_T_camera[:, :3, 3])
    assert np.linalg.norm(placed - map_files["ben"].truth.world_T_camera[:, :3, 3], axis=1).max() < 0.15
    assert len(read_ply(out / "points.ply").points) > 500

    (other,) = out.glob("map*")
    assert sorted(file.name for file in other.iterdir()) == ["..%2Fcarl.txt", "points.ply"]


def test_a_level_export_has_z_up_and_a_grid(map_files, tmp_path):
    walk = map_files["anna"]
    done = scalix("map", "export", walk.file, "--out", tmp_path, "--frame", "level", "--occupancy")
    assert "occupancy.yaml" in done.stdout and (tmp_path / "occupancy.pgm").exists(), done
    ups = read_trajectory(tmp_path / "anna.txt").world_T_camera[:, 2, :3], walk.truth.world_T_camera[:, 2, :3]
    assert np.degrees(np.arccos(np.sum(ups[0] * ups[1], axis=1).min())) < 3


def test_bad_requests_get_one_line_and_change_nothing(map_files, tmp_path):
    anna, ben, foreign = map_files["anna"].file, map_files["ben"].file, tmp_path / "notes.scalix"
    foreign.write_text("not a map")
    assert_refused(scalix("map", "info", foreign), "notes.scalix")
    assert_refused(scalix("map", "export", tmp_path / "none", "--out", tmp_path / "export"), "none")
    assert_refused(scalix("map", "merge", anna, "--out", tmp_path / "new"), "at least two")
    assert_refused(scalix("map", "merge", anna, ben, "--out", foreign), "notes.scalix")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["not a map"]
