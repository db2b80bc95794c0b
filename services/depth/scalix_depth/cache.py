"""The folder that holds what is downloaded or built on first use."""

import os
import tempfile
from pathlib import Path

from scalix_api.errors import InputError


def cache_folder() -> Path:
    if chosen := os.environ.get("SCALIX_CACHE"):
        return Path(chosen).expanduser()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "scalix"


def write_whole(path: Path, content: bytes) -> None:
    """Readers see the old file or the new one, even if the writer dies or two of them race."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".partial-") as folder:
            partial = Path(folder) / path.name
            partial.write_bytes(content)
            partial.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
