"""A look at a site from outside: its robots, its maps, their poses and the map file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import grpc

from scalix_api import codes
from scalix_api.endpoint import Endpoint
from scalix_api.limits import check_site
from scalix_api.v1 import site_pb2
from scalix_api.v1.site_pb2_grpc import SiteServiceStub
from scalix_api.values import RobotInfo, SiteInfo

DESCRIBE_SECONDS = 60.0  # the first call may have to load the site


class Site:
    """`server` is a tracker or the site's backend. `token` and `ca` are as for `Client`."""

    def __init__(
        self, server: str, name: str, *, token: str | None = None, ca: str | Path | None = None
    ) -> None:
        check_site(name)
        self.name = name
        self._endpoint = Endpoint.parse(server, token, ca)

    def describe(self) -> SiteInfo:
        """The site's maps, largest first, and every robot that has been on it."""
        with self._stub() as stub:
            request = site_pb2.DescribeRequest(site=self.name)
            return SiteInfo._read(stub.Describe(request, DESCRIBE_SECONDS, self._endpoint.metadata))

    def watch(self) -> Iterator[RobotInfo]:
        """Every robot, then each one again when it makes a keyframe, joins, leaves or is corrected."""
        with self._stub() as stub:
            request = site_pb2.WatchRequest(site=self.name)
            for response in stub.Watch(request, metadata=self._endpoint.metadata):
                yield from map(RobotInfo._read, response.robots)

    def download(self, path: str | Path) -> None:
        """Save the site as a map file. A file already there is replaced only by a whole one."""
        path = Path(path)
        partial = path.with_name(path.name + ".partial")
        try:
            with partial.open("wb") as file, self._stub() as stub:
                request = site_pb2.DownloadRequest(site=self.name)
                for response in stub.Download(request, metadata=self._endpoint.metadata):
                    file.write(response.data)
            for journal in ("-wal", "-shm"):  # SQLite would apply the old file's journal to the new one
                path.with_name(path.name + journal).unlink(missing_ok=True)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    @contextmanager
    def _stub(self) -> Iterator[SiteServiceStub]:
        with self._endpoint.channel() as channel:
            try:
                yield SiteServiceStub(channel)
            except grpc.RpcError as failure:
                raise codes.from_call(failure, self._endpoint.address) from None
