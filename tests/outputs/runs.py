"""A run made from a rendered scene's exact poses and depth, so that every output has a known right answer."""

from dataclasses import dataclass, replace

import numpy as np

from scalix import scenes
from scalix.writers.recorder import Recorder
from scalix_api.status import Status
from scalix_core.camera import Camera
from scalix_core.config import Config
from scalix_core.geometry import inverse, transform
from scalix_core.messages import DepthEstimate, KeyframeView, TrackResult
from scalix_core.references import Earth, ReferenceReport, Up
from scalix_core.results import Cloud, KeyframeTable, RunResult, SessionResult, Sightings, Trajectory

CAMERA = Camera.from_focal(320, 240, 250.0)
START = 1403636579.763555  # a date, as bags have
FRAMES, EVERY, FPS = 120, 5, 10.0
ORIGIN = 49.0, 8.4, 120.0
NONE = Sightings(np.empty(0, "i4"), np.empty(0, "i4"), np.empty((0, 2), "f4"))
LOST, DAMAGED, DROPPED = range(61, 65), 17, 18


@dataclass(frozen=True)
class Run:
    scene: scenes.Scene
    truth: Trajectory  # in the scene's frame
    scene_T_world: np.ndarray
    frames: dict[int, TrackResult]
    views: list[KeyframeView]
    result: RunResult


def exact_run(camera=CAMERA):
    rng, scene = np.random.default_rng(0), scenes.build("room", 1)
    truth = Trajectory(START + np.arange(FRAMES) / FPS, scenes.circuit(scene, FRAMES), 0, 0.0)
    poses, times = inverse(truth.world_T_camera[0]) @ truth.world_T_camera, truth.timestamps
    kept = [i for i in range(FRAMES) if i not in (*LOST, DAMAGED, DROPPED)]
    frames = {i: TrackResult(times[i], Status.LOST) for i in LOST}
    for i in kept:
        frames[i] = TrackResult(
            times[i], Status.TRACKING, 0, poses[i], np.diag((0.01 * np.arange(1, 7)) ** 2)
        )

    keys = np.arange(0, FRAMES, EVERY)
    scale = np.where(np.arange(len(keys)) % 4 == 3, np.nan, rng.uniform(0.8, 1.2, len(keys)))
    views, points, colours, seen = [], [], [], []
    for index, frame in enumerate(keys):
        image, depth = scenes.render(scene, camera, truth.world_T_camera[frame])
        pixels = rng.integers((0, 0), (camera.width, camera.height), (200, 2))
        local = np.column_stack([camera.unproject(pixels), np.ones(200)]) * depth[*pixels.T[::-1], None]
        wrong = (depth / scale[index]).astype(np.float32)
        estimate = None if np.isnan(scale[index]) else DepthEstimate(wrong, (0.08 * wrong) ** 2, 0.01)
        views.append(
            KeyframeView(index, times[frame], camera, image, None, pixels.astype("f4"), local, estimate)
        )
        points.append(transform(poses[frame], local))
        colours.append(image[*pixels.T[::-1], ::-1])
        for other in range(index, min(index + 2, len(keys))):
            there = transform(inverse(poses[keys[other]]), points[-1])
            seen.append(
                np.column_stack([[other] * 200, 200 * index + np.arange(200), there[:, :2] / there[:, 2:]])
            )
    table = np.concatenate(seen)
    session = SessionResult(
        Trajectory(times[kept], poses[kept], 0, 0.03),
        KeyframeTable(times[keys], np.zeros(len(keys), int), poses[keys], scale, 0 * scale + 0.1),
        Cloud(np.concatenate(points).astype("f4"), np.concatenate(colours)),
        Sightings(table[:, 0].astype("i4"), table[:, 1].astype("i4"), table[:, 2:].astype("f4")),
        np.array([[times[105], times[0]]]),
        {},
    )
    result = RunResult(
        session, camera, {"flow": 0.6, "window": 0.3}, ("Tracking was lost on 4 of 118 frames.",)
    )
    return Run(scene, truth, truth.world_T_camera[0], dict(sorted(frames.items())), views, result)


def empty_run(run):
    none = np.empty(0)
    session = SessionResult(
        Trajectory(none, np.empty((0, 4, 4)), None, np.inf),
        KeyframeTable(none, none.astype(int), np.empty((0, 4, 4)), none, none),
        Cloud(np.empty((0, 3), "f4"), np.empty((0, 3), "u1")),
        NONE,
        np.empty((0, 2)),
        {},
    )
    return replace(with_session(run, **vars(session)), frames={}, views=[])


def with_session(run, **changes):
    return replace(run, result=replace(run.result, session=replace(run.result.session, **changes)))


def with_trajectory(run, **changes):
    return with_session(run, trajectory=replace(run.result.session.trajectory, **changes))


def on_earth(run, altitude=ORIGIN[2]):
    """As a GPS would leave it, if the scene's axes were east, north and up."""
    scene_R_world, gps = run.scene_T_world[:3, :3], ReferenceReport("gps", True, 1.0, 0.01)
    earth = Earth(*ORIGIN[:2], altitude, scene_R_world, 0.01)
    return with_trajectory(run, up=Up(scene_R_world[2], 0.02), earth=earth, references=(gps,))


def brief(run):
    """With few pictures, which is much quicker to write."""
    return replace(run, views=run.views[:3])


def record(run, out, name="walk.mp4", map_file=None, **options):
    with Recorder(out) as recorder:
        if run.frames:
            recorder.add_skipped(DROPPED, run.truth.timestamps[DROPPED], "dropped")
            recorder.add_skipped(DAMAGED, None, "damaged", "not a JPEG")
        for index, result in run.frames.items():
            recorder.add_frame(index, result)
        for view in run.views:
            recorder.add_keyframe(view)
        return recorder.write(run.result, Config(), source={"name": name, "map": map_file}, **options)


def read_ply(path):
    header, body = path.read_bytes().split(b"end_header\n", 1)
    vertices = np.frombuffer(body, [("position", "<f4", 3), ("colour", "u1", 3)])
    assert f"element vertex {len(vertices)}\n".encode() in header
    return Cloud(vertices["position"], vertices["colour"])
