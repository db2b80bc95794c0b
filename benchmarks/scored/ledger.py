"""Keeps each finished run in a JSON file of its own, so that a benchmark can be stopped and continued."""

import hashlib
import json
import math
import statistics
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from scalix.writers import strict_json
from scalix_depth.cache import write_whole

PACKAGES = ("scalix", "scalix_core", "scalix_backend", "scalix_depth", "scalix_tracker")
DECISIVE = {".py", ".npz", ".safetensors"}  # the files that a result depends on

Record = dict[str, Any]


@cache
def code_version() -> str:
    digest = hashlib.sha256()
    for package in PACKAGES:
        spec = find_spec(package)
        assert spec and spec.origin
        for file in sorted(Path(spec.origin).parent.rglob("*")):
            if file.suffix in DECISIVE:
                digest.update(file.read_bytes())
    return digest.hexdigest()[:12]


class Ledger:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def is_current(
        self, sequence: str, kind: str, start: int, *, alone: bool = False, any_code: bool = False
    ) -> bool:
        """A failed run is tried again, and so is one that shared the machine if it is wanted `alone`."""
        file = self._file(sequence, kind, start)
        if not file.is_file():
            return False
        record = json.loads(file.read_bytes())
        if "error" in record or (alone and record.get("shared")):
            return False
        return any_code or not _is_stale(record)

    def add(self, sequence: str, kind: str, start: int, record: Record) -> None:
        write_whole(self._file(sequence, kind, start), strict_json.dumps(record).encode())

    def runs(self, sequence: str, kind: str) -> list[Record]:
        return [
            json.loads(file.read_bytes()) for file in sorted(self._folder.glob(f"{sequence}/{kind}/*.json"))
        ]

    def caveats(self, sequences: list[str], kinds: list[str]) -> list[str]:
        """What a reader of the medians must know."""
        runs = [(name, kind, run) for name in sequences for kind in kinds for run in self.runs(name, kind)]
        notes = [
            f"A run of {name} ({kind}) failed: {run['error']}" for name, kind, run in runs if "error" in run
        ]
        if stale := sum(_is_stale(run) for _, _, run in runs):
            notes.append(
                f"{stale} of these {len(runs)} runs were made with other code or weights than today's."
            )
        return notes

    def _file(self, sequence: str, kind: str, start: int) -> Path:
        return self._folder / sequence / kind / f"{start}.json"


def median(runs: list[Record], key: str) -> float:
    """Of the runs that have this figure. NaN if none has."""
    return statistics.median([run[key] for run in runs if run.get(key) is not None] or [math.nan])


def _is_stale(record: Record) -> bool:
    """The peer's records name no code, and never go stale."""
    return record.get("code", code_version()) != code_version()
