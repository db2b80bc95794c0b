"""The tracker and the real backend on rendered clips, behind links that a test can hold up or break."""

from concurrent.futures import Future
from functools import cache

import cv2
import numpy as np

from scalix import scenes
from scalix_api.errors import ScalixError
from scalix_backend.backend import Backend
from scalix_core import geometry
from scalix_core.camera import Camera
from scalix_core.config import BackendConfig, TrackerConfig
from scalix_core.messages import DepthEstimate, SessionInfo
from scalix_tracker.frame import Intake
from scalix_tracker.tracker import Tracker

CAMERA = Camera.from_focal(320, 240, 250.0)
RATE = 16  # Hz
LAP = 240  # places on the walk round the room
BLACK = np.zeros((240, 320, 3), np.uint8)


@cache
def room():
    scene = scenes.build("room", 3)
    return scene, scenes.circuit(scene, LAP + 1, laps=1.0)


@cache
def view(place, camera=CAMERA):
    """The image and its true depth. Shared between tests, so read-only."""
    image, depth = scenes.render(room()[0], camera, room()[1][place % LAP])
    image.flags.writeable = depth.flags.writeable = False
    return image, depth


def as_frame(image, mask=None):
    return Intake(Camera.from_focal(*image.shape[1::-1], 250.0), 10**6)(image, 0.0, mask)


def texture(seed=0, shape=(240, 320)):
    """Grey, with detail at every scale and everywhere."""
    random = np.random.default_rng(seed)
    total = sum(size * cv2.GaussianBlur(random.normal(size=shape), (0, 0), size) for size in (1.5, 4, 10))
    return np.clip(128 + 35 * total / total.std(), 0, 255).astype(np.uint8)


def estimate_of(depth):
    return DepthEstimate(depth, (0.03 * depth) ** 2, 0.03**2)


class Link:
    """Works at once, unless it is held. It then works off its backlog on `release`."""

    available = True

    def __init__(self, work):
        self._work, self.held, self.backlog, self.received = work, False, [], []

    def submit(self, message):
        self.received.append(message)
        self.backlog.append((message, future := Future()))
        if not self.held:
            self.release()
        return future

    def release(self):
        self.held, self.available = False, True
        while self.backlog:
            message, future = self.backlog.pop(0)
            try:
                future.set_result(self._work(message))
            except (ScalixError, RuntimeError) as error:
                future.set_exception(error)


class BackendLink(Link):
    def __init__(self, session):
        super().__init__(lambda keyframe: self.tamper(session.add_keyframe(keyframe)))
        self.session, self.tamper = session, lambda update: update

    def go_away(self):
        self.held, self.available = True, False

    def finish(self, frames, full_ba):
        self.release()
        return self.session.finish(frames, full_ba)


class Rig:
    def __init__(self, camera=CAMERA, *, live=False, path=None, localize=False, links=None, **settings):
        self.site = Backend(path, BackendConfig(), read_only=localize)
        session = self.site.open_session(SessionInfo("robot", "key", live, localize))
        self.sense = estimate_of
        """From the true depth to what the depth link answers."""
        self.depth, self.backend = (
            links(self, session) if links else (Link(self.estimate), BackendLink(session))
        )
        self.truth, self.results, self.views, self._depths = [], [], [], []
        config = TrackerConfig(**{"max_keypoints": 250, **settings})
        self.tracker = Tracker(
            camera, self.depth, self.backend, config, live=live, on_keyframe=self.views.append
        )

    def estimate(self, request):
        return self.sense(self._depths[round(request.timestamp * RATE)])

    def show(self, image, depth, world_T_camera, mask=None):
        self._depths.append(depth)
        self.truth.append(world_T_camera)
        self.results.append(self.tracker.track(image, len(self.results) / RATE, mask))
        return self.results[-1]

    def walk(self, places, spoil=lambda image: image, mask=None):
        return [self.show(spoil(view(at)[0]), view(at)[1], room()[1][at % LAP], mask) for at in places]

    def blackout(self, frames=5):
        return self.walk([0] * frames, lambda _: BLACK)

    def finish(self):
        self.result = self.tracker.finish()
        self.trajectory, self.warnings = self.result.session.trajectory, " ".join(self.result.warnings)
        return self.trajectory

    def expected(self, timestamps, origin=0):
        """True poses in the frame of the camera at frame `origin`, which is a map's own if it began there."""
        numbers = np.round(np.multiply(timestamps, RATE)).astype(int)
        return geometry.inverse(self.truth[origin]) @ np.array(self.truth)[numbers]

    def error(self, results=None, origin=0):
        """The largest error in metres, with no alignment, of these results or of the final poses."""
        if results is None:
            timestamps, poses = self.trajectory.timestamps, self.trajectory.world_T_camera
        else:
            timestamps, poses = zip(*((r.timestamp, r.world_T_camera) for r in results), strict=True)
        return np.linalg.norm((np.array(poses) - self.expected(timestamps, origin))[:, :3, 3], axis=1).max()


def statuses(results):
    return {result.status.value for result in results}
