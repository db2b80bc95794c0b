"""`scalix.Slam`'s calls, against a server."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any, TypeVar

from scalix_api import requests
from scalix_api.connection import TIMEOUT_SECONDS, Connection, checked
from scalix_api.endpoint import Endpoint
from scalix_api.errors import InputError
from scalix_api.limits import MAX_IN_FLIGHT
from scalix_api.sensors import SensorInput
from scalix_api.status import Status
from scalix_api.v1.tracker_pb2 import TrackResponse
from scalix_api.values import TrackResult, Trajectory

JPEG_QUALITY = 70  # the highest round figure that keeps 640×480 at 30 Hz under 8 Mbit/s indoors

T = TypeVar("T")


class Client(SensorInput):
    """One robot's session on a Scalix server. It reconnects by itself when the link or the tracker fails.

    Args:
        server: `HOST:PORT` or `tls://HOST:PORT` of `scalix serve tracker` or `scalix serve all`.
        camera: a `scalix_api.Camera` or a `scalix.Camera`.
        config: tracker settings, as a `scalix.Config` or as `{"tracker": {...}}`.
        site: robots on one site share their maps. None makes a new site, whose name is `client.site`.
        robot: this robot's name on the site.
        localize: track in the site's maps and leave them as they are.
        live: never wait; drop the stalest frame when the link or the server falls behind.
        token: the bearer token. The default is `SCALIX_TOKEN`.
        ca: a PEM file of the authority that signed the server's certificate, which turns TLS on.
            The default is `SCALIX_TLS_CA`.
        jpeg_quality: for images given as arrays. None sends them without loss.
        in_flight: how many frames may await their answers. The default is 8 if live, or else 32.
        timeout: seconds without an answer before giving up. `math.inf` never does.
        wait: wait for a server that is not there yet, within `timeout`.
        camera_height: metres from the camera to the ground that it moves over.
        marker: metres, the side of a printed ArUco or AprilTag square that it will see.
        camera_T_imu: 4×4, the pose of the IMU of `add_imu`. Without it, it is found from the motion.
    """

    def __init__(
        self,
        server: str,
        camera: Any,
        *,
        config: Any = None,
        site: str | None = None,
        robot: str = "robot",
        localize: bool = False,
        live: bool = False,
        token: str | None = None,
        ca: str | Path | None = None,
        jpeg_quality: int | None = JPEG_QUALITY,
        in_flight: int | None = None,
        timeout: float = TIMEOUT_SECONDS,
        wait: bool = False,
        camera_height: float | None = None,
        marker: float | None = None,
        camera_T_imu: Any = None,
    ) -> None:
        super().__init__()
        if jpeg_quality is not None and jpeg_quality not in range(1, 101):
            raise InputError(f"jpeg_quality must be from 1 to 100, or None, not {jpeg_quality!r}")
        if in_flight is not None and in_flight not in range(1, MAX_IN_FLIGHT + 1):
            raise InputError(f"in_flight must be from 1 to {MAX_IN_FLIGHT}, not {in_flight!r}")
        if not timeout > 0:
            raise InputError(f"timeout must be positive, not {timeout!r}")
        endpoint = Endpoint.parse(server, token, ca)
        opening = requests.opening(camera, config, site=site, robot=robot, live=live, localize=localize)
        if references := requests.references(camera_height, marker, camera_T_imu):
            opening.references.CopyFrom(references)
        self.site: str = opening.site
        self._quality, self._local = jpeg_quality and int(jpeg_quality), endpoint.local
        self._trajectory: Trajectory | None = None
        self._connection = Connection(endpoint, opening, in_flight, timeout, wait)

    def track(self, image: Any, timestamp: float, mask: Any = None) -> TrackResult:
        """Send a frame and wait for its pose. A bad frame raises `InputError`, and the session goes on.

        The image is the bytes of a JPEG or PNG file, or a uint8 array, grey or BGR. The mask, likewise,
        is 0 where the image is to be ignored.
        """
        return self.submit(image, timestamp, mask).result()

    def submit(self, image: Any, timestamp: float, mask: Any = None) -> Future[TrackResult]:
        """`track` without waiting for the pose, so that the round trip does not limit the frame rate.

        Callbacks run on the client's own thread: keep them short, and do not call the client from them.
        """
        if self._trajectory is not None:
            raise InputError("the run has finished")

        def read(response: TrackResponse) -> TrackResult:
            if response.HasField("dropped"):
                return TrackResult(timestamp, Status.LOST, dropped=True)
            return TrackResult._read(checked(response).result)

        try:
            request = requests.frame(image, timestamp, mask, self._quality, local=self._local)
        except InputError as error:
            return failed(error)
        return then(self._connection.send(request), read)

    def finish(self, full_ba: bool = False) -> Trajectory:
        """End the run, and return its poses with every later correction applied."""
        if self._trajectory is None:
            response = checked(self._connection.send(requests.finish(full_ba)).result())
            self._trajectory = Trajectory._read(response.finished.trajectory)
            self.close()
        return self._trajectory

    def close(self) -> None:
        """Leave the site. What was mapped stays in it.

        In an outage this waits within `timeout`, then logs a warning with the number of frames not stored.
        """
        self._connection.close()

    def _take_sample(self, sensor: str, row: tuple[float, ...]) -> None:
        if self._trajectory is not None:
            raise InputError("the run has finished")
        self._connection.add_samples(sensor, requests.packed(*row))

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def failed(error: Exception) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_exception(error)
    return future


def then(answer: Future[TrackResponse], read: Callable[[TrackResponse], T]) -> Future[T]:
    future: Future[T] = Future()
    future.set_running_or_notify_cancel()  # a frame on its way cannot be called back

    def settle(_: object) -> None:
        try:
            future.set_result(read(answer.result()))
        except Exception as error:
            future.set_exception(error)

    answer.add_done_callback(settle)
    return future
