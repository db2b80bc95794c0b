"""The sites in a data folder, each loaded while it is in use."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from scalix_api.errors import InputError, MapError
from scalix_api.limits import check_site
from scalix_backend.backend import Backend
from scalix_core.config import BackendConfig

UNUSED_SITES = 4  # stay loaded, so that a robot that comes back need not wait for its map


@dataclass
class Loaded:
    users: int = 0
    loading: threading.Lock = field(default_factory=threading.Lock)  # a large site holds up no other
    backend: Backend | None = None


class Sites:
    def __init__(self, folder: Path, config: BackendConfig) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK):
            raise MapError(f"cannot write in {folder}")
        self._folder, self._config = folder, config
        self._loaded: dict[str, Loaded] = {}  # the least recently used first
        self._lock = threading.Lock()

    def exists(self, site: str) -> bool:
        return self._path(site).exists()

    @contextmanager
    def use(self, site: str, *, create: bool = False) -> Iterator[Backend]:
        if not (self.exists(site) or create):
            raise InputError(f"there is no site '{site}'; it is made when its first robot joins")
        with self._lock:
            loaded = self._loaded[site] = self._loaded.pop(site, Loaded())
            loaded.users += 1
        try:
            with loaded.loading:
                backend = loaded.backend = loaded.backend or Backend(self._path(site), self._config)
            yield backend
        finally:
            with self._lock:
                loaded.users -= 1
            self._unload(UNUSED_SITES)

    def close(self) -> None:
        self._unload(0)

    def _path(self, site: str) -> Path:
        check_site(site)
        return self._folder / f"{site}.scalix"

    def _unload(self, keep: int) -> None:
        with self._lock:
            unused = [(site, loaded) for site, loaded in self._loaded.items() if not loaded.users]
        for site, loaded in unused[: max(len(unused) - keep, 0)]:
            with loaded.loading:
                if loaded.backend and not loaded.users:
                    loaded.backend.close()
                    loaded.backend = None
                with self._lock:
                    if not loaded.users and self._loaded.get(site) is loaded:
                        del self._loaded[site]
