"""What an operator does to a site. Whatever replaces or removes its file first keeps that in the trash."""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from scalix_api.errors import ConflictError, InputError, MapError
from scalix_api.v1 import site_pb2
from scalix_backend.backend import Backend
from scalix_backend.offline.forgetting import copy_without
from scalix_backend.rpc.folder import DataFolder
from scalix_backend.rpc.sites import NoSiteError, Sites
from scalix_backend.storage import map_file
from scalix_core.config import BackendConfig
from scalix_core.rpc.logs import log


class Admin:
    def __init__(
        self, folder: DataFolder, sites: Sites, config: BackendConfig, connected: Callable[[str, str], bool]
    ) -> None:
        self._folder, self._sites, self._config, self._connected = folder, sites, config, connected

    def delete(self, site: str) -> str:
        """Returns the file's name in the trash, as the others do."""
        with self._changing(site) as file:
            kept = self._keep(site, "deleted")
            map_file.remove(file)
        return kept

    def restore(self, site: str, source: Path, called: str) -> str:
        """The source is read through first, so that a damaged one replaces nothing."""
        with self.scratch() as folder:
            try:
                with Backend(source, self._config, read_only=True) as backup:
                    backup.save_copy(folder / "whole")
            except MapError as error:
                raise MapError(str(error).replace(str(source), called)) from None
            with self._changing(site) as file:
                kept = self._keep(site, "replaced") if file.exists() else ""
                map_file.put_in_place(folder / "whole", file)
        log("site restored", site=site, source=called)
        return kept

    def forget(self, site: str, robot: str, run: int) -> str:
        """Other robots may go on: they resume in what is left."""
        with self._sites.use(site, alone=True) as backend:
            if backend.atlas.sessions.get(run, ("",))[0] != robot or not robot:
                raise InputError(f"the site '{site}' has no run {run} of the robot '{robot[:80]}'")
            self._refuse_if_connected(
                site, [each.info.robot for each in backend.writers() if each.number == run]
            )
            with self._sites.unloaded(site), self.scratch() as folder:
                copy_without(file := self._folder.file(site), run, folder / "rest", self._config)
                with map_file.sole_writer(file):
                    kept = self._keep(site, "edited")
                    map_file.put_in_place(folder / "rest", file)
        log("run forgotten", site=site, robot=robot, run=run)
        return kept

    def runs(self, site: str) -> site_pb2.ListRunsResponse:
        with self._sites.use(site) as backend:
            return site_pb2.ListRunsResponse(runs=[vars(run) for run in backend.runs()])

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """On the sites' own disk, so that a file moves into place in one step."""
        try:
            with tempfile.TemporaryDirectory(dir=self._folder.path, prefix=".scratch-") as folder:
                yield Path(folder)
        except OSError as error:
            raise self._unwritable(error) from None

    @contextmanager
    def _changing(self, site: str) -> Iterator[Path]:
        """The file need not be sound: replacing a damaged one is what backups are for."""

        def refuse_writers(backend: Backend) -> None:
            self._refuse_if_connected(site, (each.info.robot for each in backend.writers()))

        file = self._folder.file(site)
        try:
            with (
                self._sites.unloaded(site, refuse_writers),
                map_file.sole_writer(file, whatever_it_holds=True),
            ):
                yield file
        except OSError as error:
            raise self._unwritable(error) from None

    def _keep(self, site: str, why: str) -> str:
        if not self._sites.exists(site):
            raise NoSiteError(f"there is no site '{site}'")
        kept = self._folder.keep(site, why)
        log("site kept in the trash", site=site, name=kept)
        return kept

    def _refuse_if_connected(self, site: str, robots: Iterable[str]) -> None:
        if busy := sorted(robot for robot in robots if self._connected(site, robot)):
            raise ConflictError(f"the site '{site}' is being mapped by {', '.join(busy)}: stop that first")

    def _unwritable(self, error: OSError) -> MapError:
        return MapError(f"the backend cannot write to the disk of {self._folder.path}: {error.strerror}")
