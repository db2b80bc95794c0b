import json
import shutil
import socket
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import closing
from dataclasses import replace

import cv2
import numpy as np
import pytest

from scalix.view import LiveView
from scalix_backend.offline.maps import export_maps
from scalix_core.geometry import inverse, pose, transform
from scalix_core.messages import Correction, Event
from tests.outputs.commands import SCALIX
from tests.outputs.runs import on_earth

rr = pytest.importorskip("rerun")
PATIENCE = 120  # seconds


@pytest.fixture(autouse=True)
def no_display(monkeypatch):
    monkeypatch.setattr("scalix.view.window.has_display", lambda: False)


def recorded(file):
    """Every value logged, by entity and component, in order."""
    values = defaultdict(list)
    for chunk in rr.chunk.RrdReader(file).stream():
        for component, column in chunk.to_record_batch().to_pydict().items():
            values[chunk.entity_path, component] += [value for value in column if value is not None]
    return values


def play(view, run, frames):
    keyframes = {keyframe.timestamp: keyframe for keyframe in run.views}
    for result in frames:
        if result.timestamp in keyframes:
            view.add_keyframe(keyframes[result.timestamp])
        view.add_frame(run.views[0].image, result)


def test_a_run_shows_image_keypoints_depth_and_map(run, tmp_path, capsys):
    with closing(LiveView(tmp_path)) as view:
        play(view, run, run.frames.values())
        view.finish(run.result)
    assert "view.rrd" in capsys.readouterr().err
    values = recorded(tmp_path / "view.rrd")
    images = values["/image", "EncodedImage:blob"]
    assert len(images) == len(run.frames)
    image = cv2.imdecode(np.array(images[0][0], np.uint8), cv2.IMREAD_COLOR)
    assert cv2.absdiff(image, run.views[0].image).mean() < 8
    np.testing.assert_allclose(
        values["/keyframe/keypoints", "Points2D:positions"][0], run.views[0].pixels + 0.5
    )
    assert len(values["/depth", "DepthImage:buffer"]) == 18
    assert values["/events", "TextLog:text"] == [["tracking"], ["lost"], ["tracking"]]
    assert values["/maps/0/trail/0/points", "Points3D:positions"][-1] == []
    final = values["/maps/0/final/points", "Points3D:positions"][0]
    np.testing.assert_array_equal(final, run.result.session.cloud.points)


def test_the_eye_orbits_about_the_maps_vertical(run, tmp_path):
    placed = on_earth(run)
    with closing(LiveView(tmp_path)) as view:
        view.finish(placed.result)
    reader = rr.chunk.RrdReader(tmp_path / "view.rrd")
    tables = [c.to_record_batch().to_pydict() for b in reader.blueprints() for c in reader.stream(store=b)]
    (up,) = (table["EyeControls3D:eye_up"][0][0] for table in tables if "EyeControls3D:eye_up" in table)
    np.testing.assert_allclose(up, run.scene_T_world[2, :3], atol=1e-6)


def test_a_merge_carries_the_trail_into_the_new_map(run, tmp_path):
    new_T_old = pose(np.eye(3), np.array([5.0, 0, 0]))
    frames = [run.frames[index] for index in range(16)]
    frames[12:] = [replace(f, map_id=7, world_T_camera=new_T_old @ f.world_T_camera) for f in frames[12:]]
    frames[12] = replace(frames[12], correction=Correction(Event.MERGE, 0, new_T_old))
    with closing(LiveView(tmp_path)) as view:
        play(view, run, frames)
    values = recorded(tmp_path / "view.rrd")
    path = np.array(values["/maps/7/trail/0/path", "LineStrips3D:strips"][-1][0])
    expected = run.result.session.keyframes.world_T_camera[:4, :3, 3]
    np.testing.assert_allclose(transform(inverse(new_T_old), path), expected, atol=1e-5)


def test_a_site_shows_its_robots_paths_and_points(map_files, tmp_path, monkeypatch):
    from scalix.view.window import Window

    shutil.copy(map_files["anna"].file, tmp_path / "depot.scalix")
    paths, draw = [], Window.path
    monkeypatch.setattr(Window, "path", lambda *given, **named: paths.append(draw(*given, **named)))
    command = [*SCALIX, "serve", "backend", "--listen", "127.0.0.1:0", "--data", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            address = json.loads(next(line for line in server.stderr if '"listening"' in line))["address"]
            with closing(LiveView(tmp_path)) as view:
                view.watch(address, "depot")
                deadline = time.monotonic() + PATIENCE
                while not paths and time.monotonic() < deadline:
                    time.sleep(0.1)
        finally:
            server.terminate()
    values, (stored,) = recorded(tmp_path / "view.rrd"), export_maps(map_files["anna"].file)
    assert values["/maps/0/robots/anna", "Arrows3D:labels"][-1] == ["anna (away)"]
    path = values["/maps/0/site/paths/anna", "LineStrips3D:strips"][-1][0]
    np.testing.assert_allclose(path, stored.trajectories["anna"].world_T_camera[:, :3, 3], atol=1e-3)
    assert len(values["/maps/0/site/points", "Points3D:positions"][-1]) == len(stored.cloud.points)


@pytest.mark.slow
def test_a_viewer_that_does_not_start_leaves_a_recording(run, tmp_path, monkeypatch):
    with socket.socket() as deaf:  # bound and not listening, like the port of a viewer that has crashed
        deaf.bind(("127.0.0.1", 0))
        address = f"rerun+http://127.0.0.1:{deaf.getsockname()[1]}/relay"
        monkeypatch.setattr("scalix.view.window.has_display", lambda: True)
        monkeypatch.setattr("scalix.view.window.FLUSH_SECONDS", 2.0)
        monkeypatch.setattr(rr, "spawn", lambda recording, **_: recording.connect_grpc(address))
        with closing(LiveView(tmp_path)) as view:
            play(view, run, [run.frames[0]])
    assert len(recorded(tmp_path / "view.rrd")["/image", "EncodedImage:blob"]) == 1


def test_without_rerun_the_error_says_what_to_install(tmp_path):
    code = "import sys; sys.modules['rerun'] = None; from scalix.view import LiveView; LiveView(None)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert "UnavailableError: the live view needs Rerun: run pip install" in done.stderr
