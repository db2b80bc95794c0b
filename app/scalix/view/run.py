"""Draws one robot's run as it happens: image, keypoints, depth, camera and map."""

from collections import deque

import cv2
import numpy as np

from scalix.view.trail import Stop, Trail
from scalix.view.window import FRUSTUM_LENGTH, Window, rr
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.messages import KeyframeView, TrackResult
from scalix_core.results import Cloud, RunResult

RECENT_FRAMES = 600  # poses kept for keyframes, which arrive late when they wait for depth
POINTS_A_KEYFRAME = 300
JPEG_QUALITY = 80
FRUSTUM_SHARE = 0.1  # of the scene's depth
KEYPOINT_COLOUR = (80, 255, 120)


class RunDrawing:
    def __init__(self, window: Window) -> None:
        self._window, self._log = window, window.stream.log
        self._recent: deque[TrackResult] = deque(maxlen=RECENT_FRAMES)
        self._waiting: list[KeyframeView] = []
        self._trails: dict[int, Trail] = {}
        self._camera: Camera | None = None
        self._frustum = FRUSTUM_LENGTH
        self._start: float | None = None

    def add_frame(self, image: Array, result: TrackResult) -> None:
        if self._start is None:
            self._start = result.timestamp
        self._window.stream.set_time("time", duration=result.timestamp - self._start)
        self._log("image", _jpeg(image))
        previous = self._recent[-1] if self._recent else None
        self._recent.append(result)
        if previous is None or previous.status != result.status:
            self._log("events", rr.TextLog(str(result.status)))
        if result.map_id is not None and result.world_T_camera is not None:
            if previous is None or previous.map_id != result.map_id or result.correction:
                self._enter(result.map_id, result)
            if result.up is not None:
                self._window.level(result.map_id, result.up)
            lens = self._camera if self._waiting else None
            self._window.camera(f"maps/{result.map_id}/camera", result.world_T_camera, lens, self._frustum)
        for view in [view for view in self._waiting if view.timestamp <= result.timestamp]:
            self._draw_keyframe(view)
        self._waiting = [view for view in self._waiting if view.timestamp > result.timestamp]

    def add_keyframe(self, view: KeyframeView) -> None:
        """It is drawn with the next frame, by when its own pose is known."""
        self._camera = view.camera
        if len(view.points):
            self._frustum = FRUSTUM_SHARE * float(np.median(view.points[:, 2]))
        self._waiting.append(view)

    def finish(self, result: RunResult) -> None:
        """Replace the trail, which loops have left behind, with the optimised path and points."""
        for view in self._waiting:
            self._draw_keyframe(view)
        trajectory = result.session.trajectory
        if trajectory.map_id is not None:
            entity = f"maps/{trajectory.map_id}"
            self._window.show_maps((trajectory.map_id,))
            if trajectory.up is not None:
                self._window.level(trajectory.map_id, trajectory.up.vector)
            if trajectory.map_id in self._trails:
                self._trails[trajectory.map_id].erase()
            self._window.cloud(f"{entity}/final/points", result.session.cloud)
            self._window.path(f"{entity}/final/path", trajectory.world_T_camera[:, :3, 3])

    def _enter(self, map_id: int, result: TrackResult) -> None:
        trail = self._trails.setdefault(map_id, Trail(self._window, map_id))
        trail.lift_pen()
        gone = None
        if correction := result.correction:
            self._log("events", rr.TextLog(str(correction.event)))
            if correction.event == "merge" and (old := correction.old_map_id) not in (None, map_id):
                gone = old
                for stop in self._trails.pop(old).stops if old in self._trails else ():
                    trail.add(stop.moved(correction.new_S_old))
        self._window.show_maps((map_id,), without=(gone,))

    def _draw_keyframe(self, view: KeyframeView) -> None:
        self._log("keyframe/image", _jpeg(view.image))
        self._log("keyframe/keypoints", rr.Points2D(view.pixels + 0.5, colors=KEYPOINT_COLOUR, radii=-1.5))
        if view.depth is not None:
            self._log("depth", rr.DepthImage(view.depth.depth, meter=1.0))
        seen = next((result for result in reversed(self._recent) if result.timestamp == view.timestamp), None)
        if seen and seen.map_id in self._trails and seen.world_T_camera is not None:
            stop = Stop(np.zeros((1, 3)), _coloured_points(view))
            self._trails[seen.map_id].add(stop.moved(seen.world_T_camera))


def _coloured_points(view: KeyframeView) -> Cloud:
    points = view.points[view.points[:, 2] > 0]
    points = points[:: len(points) // POINTS_A_KEYFRAME + 1]
    pixels = view.camera.project(points[:, :2] / points[:, 2:]).round()
    x, y = np.clip(pixels, 0, (view.camera.width - 1, view.camera.height - 1)).astype(int).T
    return Cloud(points, np.broadcast_to(np.atleast_3d(view.image)[y, x, ::-1], points.shape).copy())


def _jpeg(image: Array) -> "rr.EncodedImage":
    data = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])[1].tobytes()
    return rr.EncodedImage(contents=data, media_type="image/jpeg")
