"""Notices a zoom too slow to show in one frame, on a camera that stays in place.

Frame by frame it passes for a step, and the landmarks' depths give way until they lie on a flat wall.
So the picture is compared with an earlier one, by the depths that were known then.
"""

import numpy as np

from scalix_core import rows
from scalix_core.arrays import Array
from scalix_core.kernels import median
from scalix_core.landmarks import well_placed
from scalix_tracker.odometry.local_map import LocalMap
from scalix_tracker.odometry.posed_frame import PosedFrame

GAP = 4  # frames between looks
FEWEST_CORNERS = 40
LEAST_ZOOM = 0.01  # relative
NOISE = 0.8  # pixels that a turn and a zoom may leave unexplained on the typical corner
LEAST_RELIEF = 0.12  # share of a step's flow that is parallax; the network gives a flat wall less
CLEARLY = 2.5  # times that misfit, which a step must leave
KEPT = 85  # percent of the corners, in a fit


class SlowZoom:
    def __init__(self, local_map: LocalMap) -> None:
        self._map = local_map
        self._since: PosedFrame | None = None
        self._nearness = np.empty(0)  # of its tracks

    def began_at(self, last: PosedFrame, posed: PosedFrame) -> PosedFrame | None:
        """The earlier frame, if the camera has since zoomed and has not left its place."""
        if self._since is None:
            self._remember(last)
        since = self._since
        if since is None or (posed.frame.number - since.frame.number) % GAP:
            return None
        then, now = rows.common(since.tracks.landmarks, posed.tracks.landmarks)
        if len(then) >= FEWEST_CORNERS:
            before, flow = _flow(since, posed, then, now)
            zoom, misfit = _fit(before, flow, before)
            _, parallax = _fit(before, flow, before * self._nearness[then, None])
            noise, focal = median(misfit), posed.frame.camera.focal
            if noise * focal < NOISE:
                least = max(CLEARLY * noise, LEAST_RELIEF * abs(zoom) * median(np.hypot(*before.T)))
                return since if abs(zoom) > LEAST_ZOOM and median(parallax) > least else None
        self._since = None
        return None

    def _remember(self, posed: PosedFrame) -> None:
        points, sigma, _ = self._map.get(posed.tracks.landmarks).seen_from(posed.odometry_T_camera)
        known = posed.tracks.is_corner & well_placed(points[:, 2], sigma)
        self._since, self._nearness = posed.only(known), points[known, 2]


def _flow(since: PosedFrame, posed: PosedFrame, then: Array, now: Array) -> tuple[Array, Array]:
    """The earlier rays, and how they have moved apart from the camera's estimated turn."""
    before = since.frame.camera.unproject(since.tracks.pixels[then])
    after = np.column_stack([posed.frame.camera.unproject(posed.tracks.pixels[now]), np.ones(len(now))])
    after = after @ posed.odometry_T_camera[:3, :3].T @ since.odometry_T_camera[:3, :3]
    return before, after[:, :2] / after[:, 2:] - before


def _fit(rays: Array, flow: Array, growth: Array) -> tuple[float, Array]:
    """How much of the field `growth` is in the flow, beside a small turn, and what is left on each ray."""
    x, y = rays.T
    turns = np.array([[x * y, 1 + y * y], [1 + x * x, x * y], [y, -x]]).T
    basis = np.dstack([growth, turns])
    left = np.zeros(len(rays))
    for _ in range(2):  # the second time without the strays
        kept = left <= np.percentile(left, KEPT)
        amounts = np.linalg.lstsq(basis[kept].reshape(-1, 4), flow[kept].ravel(), rcond=None)[0]
        left = np.hypot(*(flow - basis @ amounts).T)
    return float(amounts[0]), left
