"""The backend's `SiteService`: a look at each site, and what an operator does to it."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from scalix_api.errors import InputError, UnavailableError
from scalix_api.pieces import PIECE_BYTES
from scalix_api.v1 import site_pb2
from scalix_backend.rpc.admin import Admin
from scalix_backend.rpc.folder import DataFolder
from scalix_backend.rpc.sites import NoSiteError, Sites
from scalix_core.config import BackendConfig
from scalix_core.rpc.call import Call, Inbox
from scalix_core.rpc.codec import encode

WATCH_SECONDS = 0.1  # between looks at a watched site


class SiteService:
    def __init__(
        self, folder: DataFolder, sites: Sites, config: BackendConfig, connected: Callable[[str, str], bool]
    ) -> None:
        self._folder, self._sites, self._connected = folder, sites, connected
        self._admin = Admin(folder, sites, config, connected)

    def Describe(self, request: site_pb2.DescribeRequest, call: Call) -> site_pb2.DescribeResponse:
        call.require(request.site)
        return self._describe(request.site)

    def Watch(self, request: site_pb2.WatchRequest, call: Call) -> Iterator[site_pb2.WatchResponse]:
        call.require(request.site)
        told: dict[str, site_pb2.RobotInfo] = {}
        while not call.stopped.is_set():
            robots: list[site_pb2.RobotInfo] = []
            with suppress(NoSiteError, UnavailableError):
                robots += self._describe(request.site).robots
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
            with self._sites.use(request.site, alone=True) as backend:
                backend.save_copy(copy)
            with copy.open("rb") as file:
                while piece := file.read(PIECE_BYTES):
                    yield site_pb2.DownloadResponse(data=piece)

    def ListSites(self, request: site_pb2.ListSitesRequest, call: Call) -> site_pb2.ListSitesResponse:
        """No site is loaded for this."""
        response, sites = site_pb2.ListSitesResponse(), self._folder.sites()
        for listed, files in (
            (response.sites, [(site, self._folder.file(site)) for site in sites]),
            (response.trash, self._folder.trash()),
        ):
            for site, file in files:
                if call.covers(site) and (parts := _stats(file)):
                    size, changed = sum(part[0] for part in parts), max(part[1] for part in parts)
                    listed.add(site=site, name=file.stem, bytes=size, changed=changed)
        return response

    def ListRuns(self, request: site_pb2.ListRunsRequest, call: Call) -> site_pb2.ListRunsResponse:
        call.require(request.site)
        return self._admin.runs(request.site)

    def Restore(self, inbox: Inbox, call: Call) -> Iterator[site_pb2.RestoreResponse]:
        opening = inbox.opening()
        call.require_admin(site := opening.site)
        if name := opening.from_trash:
            yield site_pb2.RestoreResponse(
                kept=self._admin.restore(site, self._folder.in_trash(site, name), name)
            )
            return
        with self._admin.scratch() as folder, (folder / "upload").open("wb", buffering=0) as file:
            yield site_pb2.RestoreResponse()
            for request in inbox:
                if file.write(request.piece.data) < len(request.piece.data):
                    raise UnavailableError(f"the disk of {self._folder.path} is full")
                if request.piece.last:
                    yield site_pb2.RestoreResponse(
                        kept=self._admin.restore(site, folder / "upload", "the backup")
                    )
                    return
                yield site_pb2.RestoreResponse()
        raise InputError("the backup was not sent to its end, so nothing has changed")

    def Delete(self, request: site_pb2.DeleteRequest, call: Call) -> site_pb2.DeleteResponse:
        call.require_admin(request.site)
        return site_pb2.DeleteResponse(kept=self._admin.delete(request.site))

    def Forget(self, request: site_pb2.ForgetRequest, call: Call) -> site_pb2.ForgetResponse:
        call.require_admin(request.site)
        return site_pb2.ForgetResponse(kept=self._admin.forget(request.site, request.robot, request.run))

    def _describe(self, site: str) -> site_pb2.DescribeResponse:
        with self._sites.use(site) as backend:
            info = backend.describe()
        # The engine also counts a robot whose link is down and whose session waits for it.
        robots = (replace(robot, connected=self._connected(site, robot.name)) for robot in info.robots)
        return encode(replace(info, robots=tuple(robots)), site_pb2.DescribeResponse())


def _stats(file: Path) -> list[tuple[int, float]]:
    """The size and the time of a map file, and of its log."""
    found = []
    for path in (file, Path(f"{file}-wal")):
        with suppress(OSError):
            found.append((path.stat().st_size, path.stat().st_mtime))
    return found
