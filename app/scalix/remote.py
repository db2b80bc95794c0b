"""A run on a server: what `scalix run --server` uses in place of a local one."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

from scalix_api import requests
from scalix_api.client import JPEG_QUALITY, failed, then
from scalix_api.connection import Connection, checked
from scalix_api.endpoint import Endpoint
from scalix_api.errors import InputError, ScalixError
from scalix_api.sensors import COLUMNS
from scalix_api.site import Site
from scalix_api.v1 import tracker_pb2
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.config import Config
from scalix_core.messages import KeyframeView, TrackResult
from scalix_core.references import References, Samples
from scalix_core.results import RunResult
from scalix_core.rpc.checks import check_references, check_samples
from scalix_core.rpc.codec import decode, encode


class RemoteRun:
    """Recorded frames travel without loss, so the result is a local run's. Live ones travel as JPEG."""

    def __init__(
        self,
        server: str,
        camera: Camera,
        config: Config,
        *,
        site: str | None = None,
        robot: str = "robot",
        localize: bool = False,
        live: bool = False,
        on_keyframe: Callable[[KeyframeView], None] | None = None,
        map_file: Path | None = None,
        token: str | None = None,
        tls_ca: Path | None = None,
        references: References | None = None,
    ) -> None:
        endpoint = Endpoint.parse(server, token, tls_ca)
        opening = requests.opening(camera, config, site=site, robot=robot, live=live, localize=localize)
        opening.details = True
        if references is not None and any(value is not None for value in vars(references).values()):
            check_references(references)
            encode(references, opening.references)
        self._site, self._map_file = Site(server, opening.site, token=token, ca=tls_ca), map_file
        self._quality, self._local = JPEG_QUALITY if live else None, endpoint.local
        self._on_keyframe = on_keyframe
        self._views: deque[tracker_pb2.KeyframeView] = deque()
        self._connection = Connection(endpoint, opening)

    def submit(self, image: Array, timestamp: float, mask: Array | None = None) -> Future[TrackResult | None]:
        """The result is None if a live frame was dropped."""
        self._show_keyframes()
        try:
            request = requests.frame(image, timestamp, mask, self._quality, local=self._local)
        except InputError as error:
            return failed(error)
        return then(self._connection.send(request), self._read)

    def add_samples(self, samples: Samples) -> None:
        """They leave with the next frame. Each sensor's must follow those that it gave before."""
        check_samples(samples)
        for sensor in COLUMNS:
            if len(rows := getattr(samples, sensor)):
                self._connection.add_samples(sensor, rows.astype("<f8").tobytes())

    def finish(self, full_ba: bool = False) -> RunResult:
        response = self._connection.send(requests.finish(full_ba)).result()
        self._views.extend(response.keyframes)
        self._show_keyframes()
        result = decode(RunResult, checked(response).finished.run)
        self.close()
        try:
            if self._map_file:
                self._site.download(self._map_file)
        except ScalixError as error:  # no reason to lose the trajectory too
            warning = f"The map stays on the server, as the site '{self._site.name}': {error}"
            return replace(result, warnings=(*result.warnings, warning))
        return result

    def close(self) -> None:
        self._connection.close()

    def _read(self, response: tracker_pb2.TrackResponse) -> TrackResult | None:
        self._views.extend(response.keyframes)
        return None if response.HasField("dropped") else decode(TrackResult, checked(response).result)

    def _show_keyframes(self) -> None:
        """On the caller's thread, as in a local run."""
        while self._views:
            view = self._views.popleft()
            if self._on_keyframe:
                self._on_keyframe(decode(KeyframeView, view))
