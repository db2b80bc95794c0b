"""The backend's two gRPC services: sessions for trackers, and a look at each site."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import grpc

from scalix_api.errors import UnavailableError
from scalix_api.v1 import backend_pb2, backend_pb2_grpc, site_pb2, site_pb2_grpc
from scalix_backend.local.warm_up import warm_up
from scalix_backend.rpc.session import MappingSession
from scalix_backend.rpc.sites import Sites
from scalix_core.config import BackendConfig
from scalix_core.messages import SessionInfo
from scalix_core.rpc.call import Call, Inbox
from scalix_core.rpc.codec import decode, encode
from scalix_core.rpc.server import ServerSettings
from scalix_core.rpc.sessions import Sessions

WATCH_SECONDS = 0.1  # between looks at a watched site
PIECE_BYTES = 2**20


class BackendService:
    names: tuple[str, ...] = ("scalix_api.v1.BackendService", "scalix_api.v1.SiteService")

    def __init__(self, data: Path, config: BackendConfig, settings: ServerSettings) -> None:
        self._sites = Sites(data, config)
        self._sessions = Sessions("backend", settings.max_sessions, settings.idle_seconds)

    def register(self, server: grpc.Server) -> None:
        backend_pb2_grpc.add_BackendServiceServicer_to_server(self, server)
        site_pb2_grpc.add_SiteServiceServicer_to_server(self, server)

    def warm_up(self) -> None:
        warm_up()

    def close(self) -> None:
        self._sessions.close()
        self._sites.close()

    def Map(self, inbox: Inbox, call: Call) -> Iterator[backend_pb2.MapResponse]:
        opening = inbox.opening()
        info = decode(SessionInfo, opening.session)
        create = partial(MappingSession, self._sites, opening.site, info)
        yield from self._sessions.converse(opening.site, info.robot, info.key, inbox, call, create)

    def Describe(self, request: site_pb2.DescribeRequest, call: Call) -> site_pb2.DescribeResponse:
        call.require(request.site)
        return self._describe(request.site)

    def Watch(self, request: site_pb2.WatchRequest, call: Call) -> Iterator[site_pb2.WatchResponse]:
        call.require(request.site)
        told: dict[str, site_pb2.RobotInfo] = {}
        while not call.stopped.is_set():
            robots = self._describe(request.site).robots if self._sites.exists(request.site) else ()
            if changed := [robot for robot in robots if robot != told.get(robot.name)]:
                told |= {robot.name: robot for robot in changed}
                yield site_pb2.WatchResponse(robots=changed)
            call.stopped.wait(WATCH_SECONDS)
        if call.alive:
            raise UnavailableError("the server is shutting down")

    def Download(self, request: site_pb2.DownloadRequest, call: Call) -> Iterator[site_pb2.DownloadResponse]:
        call.require(request.site)
        with tempfile.TemporaryDirectory(prefix="scalix-") as folder:
            copy = Path(folder) / "copy.scalix"
            with self._sites.use(request.site) as backend:
                backend.save_copy(copy)
            with copy.open("rb") as file:
                while piece := file.read(PIECE_BYTES):
                    yield site_pb2.DownloadResponse(data=piece)

    def _describe(self, site: str) -> site_pb2.DescribeResponse:
        with self._sites.use(site) as backend:
            info = backend.describe()
        # The engine also counts a robot whose link is down and whose session waits for it.
        robots = (
            replace(robot, connected=self._sessions.connected(site, robot.name)) for robot in info.robots
        )
        return encode(replace(info, robots=tuple(robots)), site_pb2.DescribeResponse())
