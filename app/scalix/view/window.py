"""The Rerun window, with a tab for each map: maps that have not merged share no frame."""

import math
import os
import shutil
import sys
import sysconfig
import threading
import uuid
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np

from scalix.writers.folder import Folder
from scalix_api.errors import UnavailableError
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.results import Cloud

try:
    import rerun as rr
    import rerun.blueprint as rrb
except ImportError:
    raise UnavailableError('the live view needs Rerun: run pip install "rerun-sdk>=0.47"') from None

PALETTE = ((74, 163, 255), (240, 140, 30), (88, 200, 120), (240, 80, 200), (240, 220, 70), (90, 220, 220))
POINT_RADIUS, LINE_RADIUS = -1.2, -1.5  # Rerun reads a negative radius as points on the screen
FRUSTUM_LENGTH = 0.3  # m, where the scene's size is not known
TILT = math.radians(3)
FLUSH_SECONDS = 10.0
VIEWER_MEMORY = "25%"  # beyond this the viewer forgets the oldest frames


class Window:
    """If no viewer starts, all is recorded to `view.rrd` in `out`. Any thread may draw."""

    def __init__(self, out: Path, images: bool) -> None:
        self._images = images
        self._maps: tuple[int, ...] = ()
        self._ups: dict[int, Array] = {}
        self._lock = threading.Lock()
        self.stream = (_viewer() if has_display() else None) or _recording(out)
        self._lay_out()

    def show_maps(self, first: tuple[int, ...], without: tuple[int | None, ...] = ()) -> None:
        with self._lock:
            maps = (*first, *(m for m in self._maps if m not in first and m not in without))
            if maps != self._maps:
                for map_id in first:
                    self.stream.log(f"maps/{map_id}", rr.ViewCoordinates.RDF, static=True)
                self._maps = maps
                self._lay_out()

    def level(self, map_id: int, up: Array) -> None:
        """Let the eye orbit about this direction. That moves the view, so small changes are ignored."""
        with self._lock:
            if map_id not in self._ups or self._ups[map_id] @ up < math.cos(TILT):
                self._ups[map_id] = up
                self._lay_out()

    @property
    def maps(self) -> tuple[int, ...]:
        return self._maps

    def cloud(self, entity: str, cloud: Cloud, static: bool = False) -> None:
        self.stream.log(
            entity, rr.Points3D(cloud.points, colors=cloud.colours, radii=POINT_RADIUS), static=static
        )

    def path(self, entity: str, positions: Array, robot: str | None = None, static: bool = False) -> None:
        line = rr.LineStrips3D([positions.astype(np.float32)], colors=_colour(robot), radii=LINE_RADIUS)
        self.stream.log(entity, line, static=static)

    def camera(self, entity: str, world_T_camera: Array, camera: Camera | None, length: float) -> None:
        self.stream.log(
            entity, rr.Transform3D(translation=world_T_camera[:3, 3], mat3x3=world_T_camera[:3, :3])
        )
        if camera is not None:
            size = camera.width, camera.height
            lens = rr.Pinhole(image_from_camera=camera.matrix, resolution=size, image_plane_distance=length)
            self.stream.log(f"{entity}/lens", lens)

    def robot(self, entity: str, world_T_camera: Array, name: str, connected: bool) -> None:
        label = name if connected else f"{name} (away)"
        gaze = rr.Arrows3D(
            origins=[world_T_camera[:3, 3]],
            vectors=[2 * FRUSTUM_LENGTH * world_T_camera[:3, 2]],
            labels=[label],
            colors=_colour(name),
            radii=2 * LINE_RADIUS,
        )
        self.stream.log(entity, gaze, static=True)

    def close(self) -> None:
        with suppress(RuntimeError):  # the user has closed the viewer
            self.stream.flush(timeout_sec=FLUSH_SECONDS)
        self.stream.disconnect()

    def _lay_out(self) -> None:
        eyes = {m: rrb.EyeControls3D(eye_up=up) for m, up in self._ups.items()}
        views = [
            rrb.Spatial3DView(origin=f"maps/{m}", name=f"Map {m}", line_grid=False, eye_controls=eyes.get(m))
            for m in self._maps
        ]
        layout: rrb.Container = rrb.Tabs(
            *views or [rrb.Spatial3DView(origin="maps", name="No map yet")], active_tab=0
        )
        if self._images:
            pictures = [
                rrb.Spatial2DView(origin=name, name=name.title()) for name in ("image", "keyframe", "depth")
            ]
            side = rrb.Vertical(
                *pictures, rrb.TextLogView(origin="events", name="Events"), row_shares=[3, 3, 3, 2]
            )
            layout = rrb.Horizontal(layout, side, column_shares=[5, 2])
        self.stream.send_blueprint(rrb.Blueprint(layout, collapse_panels=True))


def has_display() -> bool:
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def _viewer() -> "rr.RecordingStream | None":
    stream = rr.RecordingStream("scalix", recording_id=uuid.uuid4())
    # The viewer is installed beside this Python, whose environment need not be on the PATH.
    executable = shutil.which("rerun", path=sysconfig.get_path("scripts"))
    try:
        rr.spawn(
            recording=stream, executable_path=executable, memory_limit=VIEWER_MEMORY, hide_welcome_screen=True
        )
        # A stream that never connected fills its queue and then blocks, which would stop the run.
        stream.flush(timeout_sec=FLUSH_SECONDS)
    except RuntimeError:
        stream.disconnect()
        return None
    return stream


def _recording(out: Path) -> "rr.RecordingStream":
    stream, file = rr.RecordingStream("scalix", recording_id=uuid.uuid4()), out / "view.rrd"
    Folder(out).set_aside([file])
    stream.save(file)
    print(f"No window could be opened, so the view is recorded. See it with: rerun {file}", file=sys.stderr)
    return stream


def _colour(robot: str | None) -> tuple[int, ...]:
    """The first colour is the run's own."""
    return PALETTE[0 if robot is None else 1 + zlib.crc32(robot.encode()) % (len(PALETTE) - 1)]
