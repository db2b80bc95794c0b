"""`scalix site`, and what a backend does when its files or its disk change under it."""

import io
import os
import resource
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from scalix.cli.main import main
from scalix_api import AccessError, Client, Site, Status, UnavailableError, admin, health
from scalix_api.endpoint import Endpoint
from scalix_backend.offline.maps import export_maps, read_site
from scalix_core.rpc import roster
from scalix_core.rpc.access import Tokens
from tests.serving import clip
from tests.serving.processes import SCALIX, Service, clean_environment, three_services, until
from tests.serving.test_sites import walk


@pytest.fixture
def scalix_site(stack, monkeypatch, capsys):
    """What the command prints, or its error."""

    def run(*words, typed="", server=stack.address):
        monkeypatch.setattr(sys, "argv", ["scalix", "site", *map(str, words), "--server", server])
        monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code or capsys.readouterr().out

    return run


def frames_by_robot(file):
    counts = {}
    for exported in export_maps(file):
        for robot, trajectory in exported.trajectories.items():
            counts[robot] = counts.get(robot, 0) + len(trajectory)
    return counts


def undo(said):
    """The words of the command that a change suggests."""
    return [*said.splitlines()[-1].split("scalix site ")[1].split()[:-2], "--yes"]


def test_a_site_is_backed_up_deleted_and_restored(stack, site, scalix_site, tmp_path):
    file, backup = stack.data / f"{site}.scalix", tmp_path / "backup.scalix"
    with Client(stack.address, clip.CAMERA, site=site, robot="a") as client:
        futures = [client.submit(*frame) for frame in clip.frames(0, 24)]
        futures[12].result()
        assert "Saved" in scalix_site("backup", site, backup)  # while it writes
        assert "being mapped by a" in scalix_site("delete", site, "--yes")
    saved = frames_by_robot(backup)
    assert 0 < saved["a"] <= 24 and site in scalix_site("list")
    assert all(words in scalix_site("info", site) for words in ("made by a", "a: away", "run 0 of a"))
    for words in (
        ("delete", site),
        ("restore", site, backup),
        ("forget", site, "a"),
        ("backup", site, backup),
    ):
        assert "nothing was changed" in scalix_site(*words, typed="n\n") == scalix_site(*words)

    deleted = scalix_site("delete", site, typed="y\n")
    assert not list(stack.data.glob(f"{site}*")) and "no site" in scalix_site("info", site)
    assert undo(deleted)[3] in scalix_site("list")
    assert "holds no" in scalix_site("restore", "another", *undo(deleted)[2:])
    scalix_site(*undo(deleted))
    assert frames_by_robot(file) == {"a": 24}

    (tmp_path / "half").write_bytes(backup.read_bytes()[: backup.stat().st_size // 2])
    assert "the backup is damaged" in scalix_site("restore", site, tmp_path / "half", "--yes")
    assert frames_by_robot(file) == {"a": 24}
    file.write_text("damaged")
    assert "Restored" in scalix_site("restore", site, backup, "--yes") and frames_by_robot(file) == saved


def test_a_run_is_forgotten_while_another_robot_maps(stack, site, scalix_site):
    file = stack.data / f"{site}.scalix"
    walk(stack.address, site, "bad", 0, 30)
    with Client(stack.address, clip.CAMERA, site=site, robot="good") as good:
        [good.track(*frame) for frame in clip.frames(10, 45)]
        assert [each.robots for each in Site(stack.address, site).describe().maps] == [("bad", "good")]
        assert "being mapped by good" in scalix_site("forget", site, "good", "--yes")
        assert "has no run 1 of" in scalix_site("forget", site, "bad", "--run", 1, "--yes")
        said = scalix_site("forget", site, "bad", "--yes")
        assert Status.LOST not in {good.track(*frame).status for frame in clip.frames(45, 60)}
        trajectory = good.finish()
    assert len(trajectory) == 50 and clip.error(trajectory) < 0.05
    assert [robot.name for robot in read_site(file).robots] == ["good"] and frames_by_robot(file) == {
        "good": 50
    }
    assert [run.number for run in admin.list_runs(Endpoint(stack.address), site)] == [1]
    scalix_site(*undo(said))
    assert frames_by_robot(file)["bad"] == 30


def test_a_site_is_viewed_until_ctrl_c(stack, site, tmp_path):
    rr = pytest.importorskip("rerun")
    walk(stack.address, site, "a", 0, 8)
    downloads = partial(
        stack.backend.metric, "scalix_calls_total", method="/scalix_api.v1.SiteService/Download"
    )
    before, headless = downloads(), clean_environment(DISPLAY="", WAYLAND_DISPLAY="")
    command = [*SCALIX, "site", "view", site, "--server", stack.address, "--out", tmp_path]
    with subprocess.Popen(command, env=headless) as viewer:
        try:
            until(lambda: viewer.poll() is not None or downloads() > before, 120)  # robots are drawn first
            viewer.send_signal(signal.SIGINT)
            viewer.wait(60)
        finally:
            viewer.kill()
    drawn = {chunk.entity_path for chunk in rr.chunk.RrdReader(tmp_path / "view.rrd").stream()}
    assert viewer.returncode == 0 and "/maps/0/robots/a" in drawn


@pytest.mark.parametrize("change", ["deleted", "moved over", "copied over"])
def test_the_file_of_an_idle_site_changes(stack, site, tmp_path, change):
    file, other = stack.data / f"{site}.scalix", tmp_path / "other.scalix"
    walk(stack.address, f"{site}-2", "other", 0, 3)
    Site(stack.address, f"{site}-2").download(other)
    walk(stack.address, site, "before", 0, 4)
    if change == "deleted":
        file.unlink()
    else:
        (os.replace if change == "moved over" else shutil.copyfile)(other, file)
    walk(stack.address, site, "after", 60, 65)
    assert frames_by_robot(file) == {"after": 5} | ({} if change == "deleted" else {"other": 3})


def test_the_file_is_deleted_under_a_robot(stack, site):
    with Client(stack.address, clip.CAMERA, site=site, robot="a") as client:
        [client.track(*frame) for frame in clip.frames(0, 15)]
        (stack.data / f"{site}.scalix").unlink()
        statuses = [client.track(*frame).status for frame in clip.frames(15, 20)]
        until(lambda: list(stack.data.glob(f"trash/{site}.*.rescued.scalix")))
        until(lambda: next_tracked(client, statuses))
    (rescued,) = stack.data.glob(f"trash/{site}.*")
    assert frames_by_robot(rescued)["a"] > 5
    assert frames_by_robot(stack.data / f"{site}.scalix")["a"] > 0


def next_tracked(client, statuses, start=15):
    """Tracks one more frame. True once the robot has begun a new run, and tracks in it."""
    statuses.append(client.track(*clip.frames(start + len(statuses), start + len(statuses) + 1)[0]).status)
    return statuses[-1] == Status.TRACKING and len(client._connection._opening.parts) > 1


@pytest.mark.slow
@pytest.mark.skipif(
    not hasattr(resource, "prlimit"), reason="a limit on the size of files stands for the disk"
)
def test_the_disk_fills_and_is_cleared(depth, site, tmp_path, caplog):
    def limit(size):
        resource.prlimit(backend.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    def healthy():
        try:
            return health.check(Endpoint(backend.address)) is None
        except UnavailableError:
            return False

    with three_services(tmp_path, depth) as stack, Client(stack.address, clip.CAMERA, site=site) as client:
        backend = stack.backend
        results = [client.track(*frame) for frame in clip.frames(0, 20)]
        limit(4096)
        results += [client.track(*frame) for frame in clip.frames(20, 50)]
        assert results[-1].status == Status.DEGRADED and f"the disk of {tmp_path}" in caplog.text
        until(lambda: not healthy())
        assert backend.metric("scalix_unwritable_sites") == 1 < backend.metric("scalix_disk_free_bytes")
        assert stack.tracker.metric("scalix_robot_unstored_frames", site=site, robot="robot") >= 30
        with pytest.raises(UnavailableError, match="the disk of"):
            Client(stack.address, clip.CAMERA, site=f"{site}-new", timeout=5)
        limit(resource.RLIM_INFINITY)
        until(healthy)
        trajectory = client.finish()
        assert backend.metric("scalix_unwritable_sites") == 0
    assert len(trajectory) == 50 and clip.error(trajectory) < 0.1
    assert frames_by_robot(tmp_path / f"{site}.scalix") == {"robot": 50}


def test_who_may_administer(tmp_path):
    def may(tokens, token, on_loopback=True):
        return tokens.administered(f"Bearer {token}", on_loopback)

    (file := tmp_path / "tokens").write_text("robots\nyard-boss yard +admin\n")
    tokens, none = Tokens.load("shared", file, "boss"), frozenset()
    assert [may(tokens, each) for each in ("robots", "shared", "yard-boss", "boss")] == [
        none,
        none,
        {"yard"},
        None,
    ]
    assert (may(Tokens(), "any"), may(Tokens(), "any", on_loopback=False)) == (None, none)
    alone = Tokens.load(None, None, "boss")
    assert (alone.grant(""), may(alone, "any"), may(alone, "boss", on_loopback=False)) == (None, none, None)


@pytest.mark.slow
def test_tokens_bound_what_is_seen_and_destroyed(depth, tmp_path):
    (tokens := tmp_path / "tokens").write_text("inner\nyard-key yard\nyard-boss yard +admin\n")
    with Service("backend", "--data", tmp_path, "--tokens", tokens) as backend:
        links = ("--depth", depth.address, "--backend", backend.address, "--upstream-token", "inner")
        with Service("tracker", *links, "--tokens", tokens, "--admin-token", "boss") as tracker:
            backend.ready(), tracker.ready()
            with ThreadPoolExecutor() as pool:
                list(
                    pool.map(
                        lambda site: walk(tracker.address, site, "a", 0, 2, token="inner"), ("yard", "dock")
                    )
                )
            for service in (tracker, backend):
                seen = admin.list_sites(Endpoint(service.address, "yard-key"))
                assert [file.site for file in seen.sites] == ["yard"]
                for site, token in (("yard", "yard-key"), ("yard", "inner"), ("dock", "yard-boss")):
                    server = Endpoint(service.address, token)
                    for call, more in (
                        (admin.delete, ()),
                        (admin.forget, ("a", 0)),
                        (admin.restore, (tokens,)),
                    ):
                        with pytest.raises(AccessError, match=r"may administer|does not cover"):
                            call(server, site, *more)
            with pytest.raises(AccessError, match="the same --admin-token"):
                admin.delete(Endpoint(tracker.address, "boss"), "dock")
            frames = [
                tracker.metric("scalix_robot_frames_total", token, robot="a")
                for token in ("yard-key", "inner")
            ]
            assert (
                frames == [2, 4] and backend.metric("scalix_robot_keyframes_total", "inner", site="dock") > 0
            )
            command = [*SCALIX, "site", "delete", "yard", "--yes", "--server", tracker.address]
            subprocess.run(command, check=True, env=clean_environment(SCALIX_TOKEN="yard-boss"))
    assert [file.name for file in tmp_path.glob("*.scalix")] == ["dock.scalix"]


def test_the_series_of_robots_are_bounded():
    robots = roster.Roster()
    with robots.present("backend", "yard", "stays"):
        for number in range(1000):
            with robots.present("backend", f"run-{number}", "robot"):
                pass
        series = [sample.labels for sample in robots.collect()[0].samples]
    assert len(series) == roster.DEPARTED_ROBOTS + 1 and (series[0]["robot"], series[-1]["site"]) == (
        "stays",
        "run-999",
    )
