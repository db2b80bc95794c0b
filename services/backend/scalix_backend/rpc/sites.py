"""The sites in a data folder, each loaded while it is in use, and loaded anew when the disk says otherwise.

Unloading a site under its robots is safe: all that they were told is in its file, and they resume from there.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from scalix_api.errors import InputError, MapError, ScalixError, UnavailableError
from scalix_backend.backend import Backend
from scalix_backend.rpc.folder import DataFolder
from scalix_core.config import BackendConfig
from scalix_core.rpc.logs import log

UNUSED_SITES = 4  # stay loaded, so that a robot that comes back need not wait for its map
LOOK_SECONDS = 1.0  # between looks at the files and at a disk that was full


@dataclass
class Slot:
    users: int = 0
    lock: threading.RLock = field(default_factory=threading.RLock)  # a large site holds up no other
    backend: Backend | None = None


class Sites:
    def __init__(self, folder: DataFolder, config: BackendConfig) -> None:
        self._folder, self._config = folder, config
        self._slots: dict[str, Slot] = {}  # the least recently used first
        self._lock, self._closed = threading.Lock(), threading.Event()
        self.unwritable: dict[str, str] = {}
        """The sites that wait for room on the disk, each with what its robots are told."""
        threading.Thread(target=self._look, name="sites", daemon=True).start()

    def exists(self, site: str) -> bool:
        return self._folder.file(site).exists()

    @contextmanager
    def use(self, site: str, *, create: bool = False, alone: bool = False) -> Iterator[Backend]:
        """With `alone`, no robot joins or leaves meanwhile."""
        with self._hold(site) as slot:
            with slot.lock:
                backend = self._load(site, slot, create)
                if alone:
                    yield backend
                    return
            try:
                yield backend
            except InputError:
                if backend.closed:
                    raise UnavailableError(f"the site '{site}' is being loaded anew") from None
                raise
            finally:
                with slot.lock:
                    backend.rest()

    @contextmanager
    def unloaded(self, site: str, check: Callable[[Backend], None] | None = None) -> Iterator[None]:
        """The block has the site's file to itself, and may change it. `check` may forbid that."""
        with self._hold(site) as slot, slot.lock:
            self._follow_disk(site, slot)
            if check and slot.backend:
                check(slot.backend)
            self._unload(slot)
            yield
            self._folder.drop_journals(site)

    def check_writable(self, site: str, failure: str | None = None) -> None:
        """`failure` is a write that has just failed."""
        if failure and site not in self.unwritable:
            cause, free = self._folder.refusal(site) or failure, self._folder.free_bytes() // 10**6
            self.unwritable[site] = (
                f"the backend cannot write to the disk of {self._folder.path}, which has {free:,} MB free "
                f"({cause}): make room, and it goes on by itself"
            )
            log("the disk is not writable", logging.ERROR, site=site, reason=self.unwritable[site])
        if reason := self.unwritable.get(site):
            raise UnavailableError(reason)

    @contextmanager
    def blamed_on_disk(self, site: str) -> Iterator[None]:
        """A file that cannot be opened for want of room is no reason to end a session."""
        try:
            yield
        except MapError as error:
            if refusal := self._folder.refusal(site):
                self.check_writable(site, refusal)
            if "another run is using it" in str(error):  # it only reads, and will be done soon
                raise UnavailableError(str(error)) from None
            raise

    def close(self) -> None:
        self._closed.set()
        self._unload_unused(0)

    @contextmanager
    def _hold(self, site: str) -> Iterator[Slot]:
        self._folder.file(site)  # checks the name
        with self._lock:
            slot = self._slots[site] = self._slots.pop(site, Slot())
            slot.users += 1
        try:
            yield slot
        finally:
            with self._lock:
                slot.users -= 1
                if not (slot.users or slot.backend):
                    self._slots.pop(site, None)
            self._unload_unused(UNUSED_SITES)

    def _load(self, site: str, slot: Slot, create: bool) -> Backend:
        self._follow_disk(site, slot)
        if slot.backend is None:
            if not (self.exists(site) or create):
                raise NoSiteError(f"there is no site '{site}'; it is made when its first robot joins")
            with self.blamed_on_disk(site):
                slot.backend = Backend(
                    self._folder.file(site), self._config, journals=self._folder.journals(site)
                )
        return slot.backend

    def _follow_disk(self, site: str, slot: Slot) -> None:
        if not (slot.backend and slot.backend.store.replaced):
            return
        kept = None
        if slot.backend.store.writing:  # robots were at work, so this is no file that anyone meant to lose
            try:
                slot.backend.save_copy(kept := self._folder.new_in_trash(site, "rescued"))
            except (ScalixError, OSError) as error:
                log("the replaced site could not be kept", logging.ERROR, site=site, reason=str(error))
                kept = None
        log("the site's file was deleted or replaced", logging.WARNING, site=site, kept=kept)
        self._unload(slot)
        self._folder.drop_journals(site)

    def _look(self) -> None:
        while not self._closed.wait(LOOK_SECONDS):
            with self._lock:
                replaced = [site for site, s in self._slots.items() if (b := s.backend) and b.store.replaced]
            for site in {*replaced, *self.unwritable}:
                try:
                    self._repair(site)
                except Exception:  # the other sites must still be looked after
                    log("looking after a site failed", logging.ERROR, traceback=True, site=site)

    def _repair(self, site: str) -> None:
        with self._hold(site) as slot, slot.lock:
            self._follow_disk(site, slot)
            if site in self.unwritable and not self._folder.refusal(site):
                if slot.backend and slot.backend.store.failure:
                    self._unload(slot)
                del self.unwritable[site]
                log("the disk is writable again", site=site)

    @staticmethod
    def _unload(slot: Slot) -> None:
        if slot.backend:
            slot.backend.close()
            slot.backend = None

    def _unload_unused(self, keep: int) -> None:
        with self._lock:
            unused = [(site, slot) for site, slot in self._slots.items() if not slot.users]
        for site, slot in unused[: max(len(unused) - keep, 0)]:
            if not slot.lock.acquire(blocking=False):  # it is in use again, and we may hold another's lock
                continue
            try:
                if not slot.users:
                    self._unload(slot)
                with self._lock:
                    if not slot.users and self._slots.get(site) is slot:
                        del self._slots[site]
            finally:
                slot.lock.release()


class NoSiteError(InputError):
    """It has no file."""
