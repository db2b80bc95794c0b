"""The tracker's gRPC service."""

from collections.abc import Iterator
from contextlib import closing
from functools import partial

import grpc

from scalix_api.pieces import split
from scalix_api.v1 import tracker_pb2, tracker_pb2_grpc
from scalix_core.rpc.call import Call, Inbox
from scalix_core.rpc.server import ServerSettings
from scalix_core.rpc.sessions import Sessions
from scalix_tracker.rpc.session import TrackingSession
from scalix_tracker.rpc.upstream import Upstream
from scalix_tracker.warm_up import warm_up


class TrackerService:
    names: tuple[str, ...] = ("scalix_api.v1.TrackerService",)

    def __init__(self, upstream: Upstream, settings: ServerSettings) -> None:
        self._upstream = upstream
        self._sessions = Sessions("tracker", settings.max_sessions, settings.idle_seconds)

    def register(self, server: grpc.Server) -> None:
        tracker_pb2_grpc.add_TrackerServiceServicer_to_server(self, server)

    def warm_up(self) -> None:
        warm_up()

    def close(self) -> None:
        self._sessions.close()

    def Track(self, inbox: Inbox, call: Call) -> Iterator[tracker_pb2.TrackResponse]:
        opening = inbox.opening()
        create = partial(TrackingSession, opening, self._upstream)
        responses = self._sessions.converse(opening.site, opening.robot, opening.key, inbox, call, create)
        with closing(responses):
            for response in responses:
                yield from split(response) if opening.revision else (response,)
