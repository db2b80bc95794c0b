"""The releases, and their code as the repository's history has it."""

import io
import json
import os
import subprocess
import tarfile
import tempfile
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
STORE = Path(__file__).with_name("releases")


@dataclass(frozen=True)
class Release:
    folder: Path

    def __str__(self):
        return self.folder.name

    def read(self, name):
        return json.loads((self.folder / name).read_text("utf-8"))

    @property
    def tree(self):
        return checkout(self.read("release.json")["commit"])


RELEASES = [Release(file.parent) for file in sorted(STORE.glob("*/release.json"))]


class MissingHistory(Exception):
    pass


def checkout(commit):
    """A copy of a commit. It is kept, and with it the kernels that it compiles."""
    tree = ROOT / "build" / "releases" / commit
    if not tree.is_dir():
        archive = git("archive", commit)
        tree.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=tree.parent) as partial:
            with tarfile.open(fileobj=io.BytesIO(archive)) as files:
                files.extraction_filter = getattr(tarfile, "data_filter", None)
                files.extractall(Path(partial, "tree"))
            with suppress(OSError):  # another test was quicker
                Path(partial, "tree").rename(tree)
    return tree


def git(*arguments):
    with suppress(FileNotFoundError, subprocess.CalledProcessError):
        return subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, check=True).stdout
    raise MissingHistory(
        f"git does not find {arguments[-1]}. This needs a clone with its history; "
        "in a shallow one, run: git fetch --unshallow"
    )


def project(tree):
    return tomllib.loads((tree / "pyproject.toml").read_text("utf-8"))


def environment(tree):
    """That of a process which imports Scalix from this tree, and these tests from ours."""
    packages = project(tree)["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    folders = [(tree / package).parent for package in packages]
    kept = {k: v for k, v in os.environ.items() if not k.startswith("SCALIX_") or k == "SCALIX_CACHE"}
    return kept | {"PYTHONPATH": os.pathsep.join(map(str, [*folders, ROOT]))}
