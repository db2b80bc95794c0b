"""Draws a whole site: each robot from the pose stream, and now and then the stored paths and points."""

import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from scalix.view.window import Window, rr
from scalix_api.errors import ScalixError
from scalix_api.site import Site

if TYPE_CHECKING:
    from scalix_api.values import RobotInfo

RETRY_SECONDS = 2.0
REFRESH_SECONDS = 5.0  # at least this long between downloads of the map
REST = 10.0  # and this many times as long as the last took, so that a large site is not kept busy


class SiteDrawing:
    """Outlasts a server that is away for a while. Only the present is kept, as static data."""

    def __init__(self, window: Window, site: Site) -> None:
        self._window, self._site = window, site
        self._closed, self._changed = threading.Event(), threading.Event()
        self._trouble = ""
        for work in (self._follow_robots, self._follow_maps):
            threading.Thread(target=self._repeat, args=(work,), daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        self._changed.set()

    def _repeat(self, work: Callable[[], None]) -> None:
        while not self._closed.is_set():
            try:
                work()
            except (ScalixError, OSError) as error:
                if str(error) != self._trouble and not self._closed.is_set():
                    self._trouble = str(error)
                    self._window.stream.log(
                        "events/site", rr.TextLog(self._trouble, level="WARN"), static=True
                    )
                self._closed.wait(RETRY_SECONDS)

    def _follow_robots(self) -> None:
        for robot in self._site.watch():
            if self._closed.is_set():
                return
            self._draw_robot(robot)
        self._closed.wait(RETRY_SECONDS)

    def _draw_robot(self, robot: "RobotInfo") -> None:
        if robot.map_id is None or robot.world_T_camera is None:
            return
        if robot.map_id not in self._window.maps:
            self._window.show_maps((*self._window.maps, robot.map_id))
        entity = f"maps/{robot.map_id}/robots/{rr.escape_entity_path_part(robot.name)}"
        self._window.robot(entity, np.array(robot.world_T_camera), robot.name, robot.connected)
        self._changed.set()

    def _follow_maps(self) -> None:
        from scalix_backend.offline.maps import export_maps

        self._changed.wait()
        if self._closed.is_set():
            return
        began, shown = time.monotonic(), self._window.maps
        self._changed.clear()
        try:
            with tempfile.TemporaryDirectory() as folder:
                self._site.download(file := Path(folder) / "site.scalix")
                maps = export_maps(file)
        except (ScalixError, OSError):
            self._changed.set()
            raise
        if self._closed.is_set():
            return
        for exported in maps:
            entity = f"maps/{exported.map_id}/site"
            self._window.cloud(f"{entity}/points", exported.cloud, static=True)
            for robot, trajectory in exported.trajectories.items():
                if trajectory.up is not None:
                    self._window.level(exported.map_id, trajectory.up.vector)
                name = rr.escape_entity_path_part(robot)
                self._window.path(
                    f"{entity}/paths/{name}", trajectory.world_T_camera[:, :3, 3], robot, static=True
                )
        stored = {exported.map_id for exported in maps}
        self._window.show_maps((), without=tuple(map_id for map_id in shown if map_id not in stored))
        self._closed.wait(max(REFRESH_SECONDS, REST * (time.monotonic() - began)))
