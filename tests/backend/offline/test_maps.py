import numpy as np
import pytest

from benchmarks.simulation import World, line
from scalix_api.errors import MapError
from scalix_backend.offline.maps import export_maps, merge_files, read_site
from scalix_core.config import BackendConfig
from tests.backend.sites import contents, joint_score, open_site, start

LEGS = {
    "west": (World(), line(0, 4)),
    "east": (World(), line(22, 18)),
    "middle": (World(), line(3, 19, step=0.5)),
    "abroad": (World(1), line(0, 2)),
}


@pytest.fixture(scope="module")
def legs(tmp_path_factory):
    folder, runs = tmp_path_factory.mktemp("legs"), {}
    for seed, (name, (world, path)) in enumerate(LEGS.items()):
        with open_site(folder / name) as site:
            runs[name] = start(site, name, world=world, seed=seed).go(path).finish()
    return folder, runs


def test_an_export_is_what_the_run_reported(room):
    [export], result = export_maps(room[0]), room[1].result
    np.testing.assert_array_equal(export.trajectories["surveyor"].timestamps, result.trajectory.timestamps)
    np.testing.assert_allclose(
        export.trajectories["surveyor"].world_T_camera, result.trajectory.world_T_camera, atol=1e-12
    )
    np.testing.assert_array_equal(export.cloud.points, result.cloud.points)
    assert len(export.cloud.points) > 1000


@pytest.mark.parametrize(
    "order", [("west", "east", "abroad", "middle"), ("abroad", "middle", "east", "west")]
)
def test_merging_joins_the_maps_that_overlap_and_only_those(legs, tmp_path, order):
    folder, runs = legs
    before, out = contents(folder), tmp_path / "all.scalix"
    site = merge_files([folder / name for name in order], out, BackendConfig())
    assert [found.robots for found in site.maps] == [("east", "middle", "west"), ("abroad",)]
    assert read_site(out).maps == site.maps
    joined = export_maps(out)[0].trajectories
    together = joint_score([runs[name].robot.truth for name in joined], list(joined.values()))
    assert together.tracked == 1 and together.sim3 < 0.15
    assert contents(folder) == before and list(contents(tmp_path)) == ["all.scalix"]
    with open_site(out) as merged:
        assert start(merged, seed=9).go(line(20, 21)).updates[-1].map_id == site.maps[0].map_id


def test_a_merge_that_cannot_be_done_writes_nothing(legs, tmp_path):
    west, east, out = legs[0] / "west", legs[0] / "east", tmp_path / "all.scalix"
    for paths, target, message in [
        ([west, west], out, "in an earlier file too"),
        ([west, legs[0] / "none"], out, "does not exist"),
        ([west, east], west, "exists already"),
        ([west, east], west / "all.scalix", "cannot write"),
    ]:
        with pytest.raises(MapError, match=message):
            merge_files(paths, target, BackendConfig())
    assert not contents(tmp_path)
