"""Whether a path still leads to the file that was opened. SQLite goes on writing to one that is gone."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

Inode = tuple[int, int]  # device and number


@dataclass(frozen=True)
class Identity:
    file: Inode | None
    log: Inode | None
    content: tuple[int, int] | None  # size and time; None while we change them ourselves

    @classmethod
    def of(cls, path: Path, writing: bool) -> "Identity":
        return cls(_inode(path), _inode(_log(path)), None if writing else _content(path))

    def differs(self, path: Path) -> bool:
        return _inode(path) != self.file or self.content not in (None, _content(path))

    def remove_log(self, path: Path) -> None:
        """Only our own, which SQLite would apply to the file that has taken the name."""
        if self.log and _inode(_log(path)) == self.log:
            for stale in (_log(path), Path(f"{path.resolve()}-shm")):
                with suppress(OSError):
                    stale.unlink()


def _log(path: Path) -> Path:
    return Path(f"{path.resolve()}-wal")


def _inode(path: Path) -> Inode | None:
    with suppress(OSError):
        return (status := path.stat()).st_dev, status.st_ino
    return None


def _content(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        return (status := path.stat()).st_size, status.st_mtime_ns
    return None
