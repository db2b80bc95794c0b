"""Passes site calls on to the site's backend, so that clients need to reach only a tracker."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import grpc

from scalix_api import codes
from scalix_api.errors import UnavailableError
from scalix_api.site import DESCRIBE_SECONDS
from scalix_api.v1 import site_pb2, site_pb2_grpc
from scalix_core.rpc.call import Call
from scalix_tracker.rpc.upstream import Upstream, blamed_on_backend


class SiteProxy:
    names: tuple[str, ...] = ("scalix_api.v1.SiteService",)

    def __init__(self, upstream: Upstream) -> None:
        self._upstream = upstream

    def register(self, server: grpc.Server) -> None:
        site_pb2_grpc.add_SiteServiceServicer_to_server(self, server)

    def warm_up(self) -> None:
        """It has nothing to load."""

    def close(self) -> None:
        """It holds nothing."""

    def Describe(self, request: site_pb2.DescribeRequest, call: Call) -> site_pb2.DescribeResponse:
        with self._backend(request.site, call) as (stub, metadata):
            return stub.Describe(request, DESCRIBE_SECONDS, metadata)

    def Watch(self, request: site_pb2.WatchRequest, call: Call) -> Iterator[site_pb2.WatchResponse]:
        with self._backend(request.site, call) as (stub, metadata):
            responses = stub.Watch(request, metadata=metadata)
            call.on_stop(responses.cancel)
            yield from responses

    def Download(self, request: site_pb2.DownloadRequest, call: Call) -> Iterator[site_pb2.DownloadResponse]:
        with self._backend(request.site, call) as (stub, metadata):
            yield from stub.Download(request, metadata=metadata)

    @contextmanager
    def _backend(self, site: str, call: Call) -> Iterator[tuple[site_pb2_grpc.SiteServiceStub, Any]]:
        call.require(site)
        endpoint = self._upstream.backend(site)
        with blamed_on_backend(), endpoint.channel() as channel:
            try:
                yield site_pb2_grpc.SiteServiceStub(channel), endpoint.metadata
            except grpc.RpcError as failure:
                if not call.stopped.is_set():
                    raise codes.from_call(failure, endpoint.address) from None
                if call.alive:
                    raise UnavailableError("the server is shutting down") from None
