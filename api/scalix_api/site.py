"""A look at a site from outside: its robots, its maps, their poses and the map file."""

from collections.abc import Iterator
from pathlib import Path

from scalix_api.admin import DESCRIBE_SECONDS, site_service
from scalix_api.endpoint import Endpoint
from scalix_api.limits import check_site
from scalix_api.v1 import site_pb2
from scalix_api.values import RobotInfo, SiteInfo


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
        with site_service(self._endpoint) as stub:
            request = site_pb2.DescribeRequest(site=self.name)
            return SiteInfo._read(stub.Describe(request, DESCRIBE_SECONDS, self._endpoint.metadata))

    def watch(self) -> Iterator[RobotInfo]:
        """Every robot, then each one again when it makes a keyframe, joins, leaves or is corrected."""
        with site_service(self._endpoint) as stub:
            request = site_pb2.WatchRequest(site=self.name)
            for response in stub.Watch(request, metadata=self._endpoint.metadata):
                yield from map(RobotInfo._read, response.robots)

    def download(self, path: str | Path) -> None:
        """Save the site as a map file. A file already there is replaced only by a whole one."""
        path = Path(path)
        partial = path.with_name(path.name + ".partial")
        try:
            with partial.open("wb") as file, site_service(self._endpoint) as stub:
                request = site_pb2.DownloadRequest(site=self.name)
                for response in stub.Download(request, metadata=self._endpoint.metadata):
                    file.write(response.data)
            for journal in ("-wal", "-shm"):  # SQLite would apply the old file's journal to the new one
                path.with_name(path.name + journal).unlink(missing_ok=True)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
