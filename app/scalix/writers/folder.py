"""A folder for results. What is in the way is moved to `previous-N`, and never deleted."""

import itertools
import re
import sys
from collections.abc import Iterable
from pathlib import Path

from scalix_api.errors import InputError


class Folder:
    def __init__(self, path: Path) -> None:
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file, and the results need a folder: choose another --out")
        path.mkdir(parents=True, exist_ok=True)
        self.path = path
        self._previous: Path | None = None

    def matching(self, pattern: str) -> list[Path]:
        return sorted(entry for entry in self.path.iterdir() if re.fullmatch(pattern, entry.name))

    def set_aside(self, entries: Iterable[Path]) -> None:
        for entry in entries:
            if entry.exists() or entry.is_symlink():
                entry.rename(self._previous_folder() / entry.name)

    def next_previous(self) -> Path:
        names = (self.path / f"previous-{number}" for number in itertools.count(1))
        return next(name for name in names if not name.exists())

    def _previous_folder(self) -> Path:
        if self._previous is None:
            self._previous = self.next_previous()
            self._previous.mkdir()
            print(f"{self.path} held an earlier result: moved it to {self._previous}", file=sys.stderr)
        return self._previous
