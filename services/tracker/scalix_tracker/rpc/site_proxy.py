"""Passes site calls on to the site's backend, so that clients need to reach only a tracker."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import grpc

from scalix_api import admin, codes
from scalix_api.admin import DESCRIBE_SECONDS
from scalix_api.errors import ScalixError, UnavailableError
from scalix_api.v1 import site_pb2, site_pb2_grpc
from scalix_core.rpc.call import Call, Inbox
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

    def ListSites(self, request: site_pb2.ListSitesRequest, call: Call) -> site_pb2.ListSitesResponse:
        """Of each backend, the sites that are routed to it."""
        response, upstream = site_pb2.ListSitesResponse(), self._upstream
        for backend in dict.fromkeys([upstream.default_backend, *upstream.routes.values()]):
            with blamed_on_backend():
                found = admin.list_sites(backend)
            for listed, files in ((response.sites, found.sites), (response.trash, found.trash)):
                listed.extend(f for f in files if call.covers(f.site) and upstream.backend(f.site) == backend)
        return response

    def ListRuns(self, request: site_pb2.ListRunsRequest, call: Call) -> site_pb2.ListRunsResponse:
        with self._backend(request.site, call) as (stub, metadata):
            return stub.ListRuns(request, DESCRIBE_SECONDS, metadata)

    def Restore(self, inbox: Inbox, call: Call) -> Iterator[site_pb2.RestoreResponse]:
        opening = inbox.opening()

        def requests() -> Iterator[site_pb2.RestoreRequest]:
            yield site_pb2.RestoreRequest(open=opening)
            with suppress(ScalixError):  # the backend sees that the backup has no end
                yield from inbox

        with self._backend(opening.site, call, as_admin=True) as (stub, metadata):
            yield from stub.Restore(requests(), metadata=metadata)

    def Delete(self, request: site_pb2.DeleteRequest, call: Call) -> site_pb2.DeleteResponse:
        with self._backend(request.site, call, as_admin=True) as (stub, metadata):
            return stub.Delete(request, metadata=metadata)

    def Forget(self, request: site_pb2.ForgetRequest, call: Call) -> site_pb2.ForgetResponse:
        with self._backend(request.site, call, as_admin=True) as (stub, metadata):
            return stub.Forget(request, metadata=metadata)

    @contextmanager
    def _backend(
        self, site: str, call: Call, as_admin: bool = False
    ) -> Iterator[tuple[site_pb2_grpc.SiteServiceStub, Any]]:
        """An administrator's own token is passed on, so that the tracker's need not be able to destroy."""
        call.require_admin(site) if as_admin else call.require(site)
        endpoint = self._upstream.backend(site)
        endpoint = replace(endpoint, token=call.token) if as_admin else endpoint
        blamed = (
            blamed_on_backend("this token: give it the same --admin-token")
            if as_admin
            else blamed_on_backend()
        )
        with blamed, endpoint.channel(paced=True) as channel:
            try:
                yield site_pb2_grpc.SiteServiceStub(channel), endpoint.metadata
            except grpc.RpcError as failure:
                if not call.stopped.is_set():
                    raise codes.from_call(failure, endpoint.address) from None
                if call.alive:
                    raise UnavailableError("the server is shutting down") from None
