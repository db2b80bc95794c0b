"""The backend behind gRPC: sessions for trackers, beside the `SiteService`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import grpc

from scalix_api.v1 import backend_pb2, backend_pb2_grpc, site_pb2_grpc
from scalix_backend.local.warm_up import warm_up
from scalix_backend.rpc.folder import DataFolder
from scalix_backend.rpc.session import MappingSession
from scalix_backend.rpc.site_service import SiteService
from scalix_backend.rpc.sites import Sites
from scalix_core.config import BackendConfig
from scalix_core.rpc import metrics
from scalix_core.rpc.call import Call, Inbox
from scalix_core.rpc.server import ServerSettings
from scalix_core.rpc.sessions import Sessions


class BackendService:
    names: tuple[str, ...] = ("scalix_api.v1.BackendService", "scalix_api.v1.SiteService")

    def __init__(self, data: Path, config: BackendConfig, settings: ServerSettings) -> None:
        folder = DataFolder(data)
        self._sites = Sites(folder, config)
        self._sessions = Sessions("backend", settings.max_sessions, settings.idle_seconds)
        self._site_service = SiteService(folder, self._sites, config, self._sessions.connected)
        metrics.DISK_FREE.labels("backend").set_function(folder.free_bytes)
        metrics.UNWRITABLE.labels("backend").set_function(lambda: len(self._sites.unwritable))

    def register(self, server: grpc.Server) -> None:
        backend_pb2_grpc.add_BackendServiceServicer_to_server(self, server)
        site_pb2_grpc.add_SiteServiceServicer_to_server(self._site_service, server)

    def warm_up(self) -> None:
        warm_up()

    def ailing(self) -> tuple[str, ...]:
        """Sites can still be looked at, and backed up."""
        return self.names[:1] if self._sites.unwritable else ()

    def close(self) -> None:
        self._sessions.close()
        self._sites.close()

    def Map(self, inbox: Inbox, call: Call) -> Iterator[backend_pb2.MapResponse]:
        opening = inbox.opening()
        info, create = opening.session, partial(MappingSession, self._sites, opening)
        yield from self._sessions.converse(opening.site, info.robot, info.key, inbox, call, create)
