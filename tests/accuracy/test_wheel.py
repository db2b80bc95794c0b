"""The wheel, as an administrator would install it for someone else."""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from scalix_depth.network import download
from tests.accuracy.clip import FRAMES, write_clip
from tests.accuracy.runs import summary_of

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
DATA_FILES = {
    "scalix_depth/builtin.safetensors",
    "scalix_backend/places/vocabulary.npz",
    "scalix_backend/storage/schema.sql",
    "scalix_backend/storage/schema_2.sql",
    "scalix/report/web/page.html",
    "scalix/report/web/style.css",
    "scalix/report/web/viewer.js",
}
NOBODY = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
MAIN = """
import importlib.metadata, importlib.util, os, scalix
assert os.geteuid() != 0 and not os.access(scalix.__path__[0], os.W_OK)
assert importlib.util.find_spec("torch") is None
importlib.metadata.distribution("scalix-slam").entry_points["scalix"].load()()
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True
    )
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as archive:
        yield archive


@pytest.fixture
def public():
    """Another user may not enter pytest's own folders."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        yield Path(folder)


def needed_by(distribution, extras, found):
    for requirement in map(Requirement, distribution.requires or ()):
        if not requirement.marker or any(requirement.marker.evaluate({"extra": e}) for e in ("", *extras)):
            needed = metadata.distribution(requirement.name)
            if needed.name not in found:
                found[needed.name] = needed
                needed_by(needed, requirement.extras, found)
    return found


def copy_dependencies(distribution, target):
    """Only what the wheel declares, so that an undeclared import fails."""
    for needed in needed_by(distribution, (), {}).values():
        for file in needed.files:
            if ".." not in file.parts and file.locate().is_file() and not (target / file).exists():
                (target / file).parent.mkdir(parents=True, exist_ok=True)
                try:
                    (target / file).hardlink_to(file.locate())
                except OSError:  # another file system
                    shutil.copyfile(file.locate(), target / file)


def python_for_the_user():
    """Root's own Python may lie in its home, and then the system's of the same version must do."""
    for python in (sys.executable, f"/usr/bin/python3.{sys.version_info.minor}"):
        try:
            subprocess.run([python, "-S", "-c", "import sqlite3"], cwd="/", check=True, **NOBODY)
        except (OSError, subprocess.CalledProcessError):
            continue
        return python
    (pytest.fail if os.environ.get("CI") else pytest.skip)("no Python that an ordinary user may run")


def test_the_wheel_holds_every_file_of_every_package(wheel):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    packages = [ROOT / folder for folder in project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]]
    sources = {
        file.relative_to(package.parent).as_posix()
        for package in packages
        for file in package.rglob("*")
        if file.is_file() and "__pycache__" not in file.parts
    }
    assert DATA_FILES < sources == {name for name in wheel.namelist() if ".dist-info/" not in name}


def test_a_read_only_install_runs_for_an_ordinary_user_without_pytorch(wheel, public):
    python, install, home = python_for_the_user(), public / "install", public / "home"
    wheel.extractall(install)
    copy_dependencies(metadata.Distribution.at(next(install.glob("*.dist-info"))), public / "libraries")
    for path in (install, *install.rglob("*")):
        path.chmod(0o555)
    clip = write_clip(home / "clip")
    encoder = home / ".cache" / "scalix" / download.SUPPLIED_NAME  # as a user without a network supplies it
    encoder.parent.mkdir(parents=True)
    shutil.copyfile(download.hub_file(download.REPOSITORY, download.FILE, encoder), encoder)
    if NOBODY:
        for path in (home, *home.rglob("*")):
            os.chown(path, NOBODY["user"], NOBODY["group"])

    def run(out):
        command = [python, "-S", "-c", MAIN, "run", clip.source, "--camera", clip.camera, "--out", out]
        environment = {
            "HOME": str(home),
            "PYTHONPATH": f"{install}:{public}/libraries",
            "HF_HUB_OFFLINE": "1",
        }
        done = subprocess.run(command, cwd=home, env=environment, capture_output=True, text=True, **NOBODY)
        assert done.returncode == 0, done.stderr
        assert summary_of(home / out)["poses"] == FRAMES and (home / out / "report.html").is_file()
        return done.stderr

    assert "Compiling" in run("first")
    assert "Compiling" not in run("second")
