"""A backend's data folder: a file for each site, the trash, and the poses of robots that localise."""

import os
import re
import shutil
import tempfile
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

from scalix_api.errors import InputError, MapError
from scalix_api.limits import SITE, check_site

SUFFIX = ".scalix"
TRASHED = re.compile(rf"({SITE.pattern})\.\d{{8}}-\d{{6}}(-\d+)?\.[a-z]+")  # site, UTC time, and why
ROOM_BYTES = 4 * 2**20  # that a disk must take before it counts as cleared; less would fill again at once


class DataFolder:
    def __init__(self, path: Path) -> None:
        path.mkdir(parents=True, exist_ok=True)
        if not os.access(path, os.W_OK):
            raise MapError(f"cannot write in {path}")
        self.path, self._trash = path, path / "trash"

    def file(self, site: str) -> Path:
        check_site(site)
        return self.path / f"{site}{SUFFIX}"

    def sites(self) -> list[str]:
        return sorted(path.stem for path in self.path.glob(f"*{SUFFIX}") if SITE.fullmatch(path.stem))

    def journals(self, site: str) -> Path:
        return self.path / ".localising" / site

    def drop_journals(self, site: str) -> None:
        shutil.rmtree(self.journals(site), ignore_errors=True)

    def trash(self) -> list[tuple[str, Path]]:
        """Each file with its site, the oldest first."""
        files = sorted(self._trash.glob(f"*{SUFFIX}"))
        return [(match[1], path) for path in files if (match := TRASHED.fullmatch(path.stem))]

    def in_trash(self, site: str, name: str) -> Path:
        for owner, path in self.trash():
            if (owner, path.stem) == (site, name):
                return path
        raise InputError(f"the trash holds no {name[:100]!r} of the site '{site}'")

    def new_in_trash(self, site: str, why: str) -> Path:
        self._trash.mkdir(exist_ok=True)
        now = time.strftime("%Y%m%d-%H%M%S", time.gmtime())
        paths = (self._trash / f"{site}.{now}{f'-{n}' if n > 1 else ''}.{why}{SUFFIX}" for n in count(1))
        return next(path for path in paths if not path.exists())

    def keep(self, site: str, why: str) -> str:
        """Gives the site's closed file a second name in the trash. That takes no room, if links work."""
        file, kept = self.file(site).resolve(), self.new_in_trash(site, why)
        for ending in ("-wal", ""):  # a log is left by a kill or a full disk
            if (source := Path(f"{file}{ending}")).exists():
                try:
                    os.link(source, f"{kept}{ending}")
                except OSError:
                    shutil.copyfile(source, f"{kept}{ending}")
        return kept.stem

    def free_bytes(self) -> int:
        with suppress(OSError):
            return shutil.disk_usage(self.path).free
        return 0

    def refusal(self, site: str) -> str | None:
        """Why the site's files could not grow now. It tries, since quotas and limits show in no figure."""
        try:
            sizes = [path.stat().st_size for path in self.path.glob(f"{site}{SUFFIX}*")]
            with tempfile.TemporaryFile(dir=self.path) as probe:
                probe.seek(max(sizes, default=0))
                probe.write(os.urandom(ROOM_BYTES))
                probe.flush()
                os.fsync(probe.fileno())
        except OSError as error:
            return error.strerror or str(error)
        return None
