"""Two robots at the same time against one server. Their frames interleave differently on every run."""

import subprocess
from contextlib import ExitStack

import pytest

from benchmarks.scored.processes import SCALIX, scalix_command
from scalix_api import Site
from scalix_backend.offline.maps import read_site
from tests.accuracy.runs import first_half, second_half
from tests.serving.processes import Service, clean_environment

pytestmark = pytest.mark.slow

SITE = "site"


def drive_together(runs, folder, **robots):
    """Each robot is a sequence's name and flags. Gives the site's map file, once all have finished."""
    with Service("all", "--data", folder / "data") as server, ExitStack() as stack:
        joining, processes = ("--server", server.ready().address, "--site", SITE), []
        for robot, (name, *flags) in robots.items():
            command = scalix_command(runs.sequence(name), folder / robot, *joining, "--robot", robot, *flags)
            processes.append(stack.enter_context(subprocess.Popen(command, env=clean_environment())))
            stack.callback(processes[-1].kill)
        assert [process.wait() for process in processes] == [0] * len(robots)
        Site(server.address, SITE).download(folder / "site.scalix")
    print(read_site(folder / "site.scalix").maps)
    return folder / "site.scalix"


@pytest.mark.parametrize(("name", "metres"), [("kitchen", 0.10), ("kitti_00_loop", 10.0)])
def test_two_halves_of_a_sequence_end_in_one_map(runs, tmp_path, name, metres):
    site = drive_together(runs, tmp_path, first=(name, *first_half(name)), second=(name, *second_half(name)))
    assert [sorted(found.robots) for found in read_site(site).maps] == [["first", "second"]]

    subprocess.run([SCALIX, "map", "export", site, "--out", tmp_path / "export"], check=True)
    both = tmp_path / "both.txt"
    both.write_text(
        "".join((tmp_path / "export" / f"{robot}.txt").read_text() for robot in ("first", "second"))
    )
    score = runs.score(name, both)  # under one alignment
    assert score["tracked"] >= 0.99
    assert score["se3"] <= metres


def test_a_kitchen_robot_and_a_car_never_merge(runs, tmp_path):
    site = drive_together(runs, tmp_path, cook=("kitchen",), car=("kitti_drive_0095",))
    assert {found.robots for found in read_site(site).maps} == {("cook",), ("car",)}
