"""Installs as users get them: on other platforms, on the oldest Python, and at the lowest versions."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import cv2
import pytest

from tests.accuracy.clip import FRAMES, write_clip
from tests.deploy import tools
from tests.serving import clip
from tests.serving.processes import Service, clean_environment

# The oldest systems that docs/deployment.md names.
PLATFORMS = ["aarch64-manylinux_2_28", "aarch64-apple-darwin", "x86_64-pc-windows-msvc"]
MACOS = {"MACOSX_DEPLOYMENT_TARGET": "14.0"}
THIN_CLIENT = """
import asyncio, importlib, pathlib, pkgutil, sys
import scalix_api

for module in pkgutil.walk_packages(scalix_api.__path__, "scalix_api."):
    importlib.import_module(module.name)
server, image = sys.argv[1], pathlib.Path(sys.argv[2]).read_bytes()
camera = scalix_api.Camera.from_focal(320, 240, 250.0)

async def track():
    async with scalix_api.AsyncClient(server, camera) as client:
        return await client.track(image, 0.0)

with scalix_api.Client(server, camera) as client:
    client.add_odometry(0.0, 1.0)
    print(client.track(image, 0.0).status, len(client.finish()), f"{asyncio.run(track()).status}")
"""


def uv(*arguments):
    return tools.output(
        tools.program("uv", tools.TOOLS / "resolver" / "bin"), *arguments, env=os.environ | MACOS
    )


def installed(folder, python, project):
    """The programs of a new environment, and variables that keep this checkout out of it."""
    uv("venv", "--python", python, folder)
    install = "pip", "install", "--python", folder
    uv(*install, "--resolution=lowest-direct", "--only-binary=:all:", "-r", f"{project}/pyproject.toml")
    uv(*install, "--no-deps", project)
    return folder / "bin", clean_environment(PYTHONPATH="")


def python_310():
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    for python in (*pyenv.glob("versions/3.10.*/bin/python"), shutil.which("python3.10")):
        if python and subprocess.run([python, "-V"], capture_output=True, check=False).returncode == 0:
            return python
    pytest.skip("no Python 3.10 here, and Debian has none to install")


@pytest.mark.slow
@pytest.mark.parametrize("platform", PLATFORMS)
@pytest.mark.parametrize(
    ("project", "python"),
    [("pyproject.toml", "3.11"), ("pyproject.toml", "3.13"), ("api/pyproject.toml", "3.10")],
)
def test_wheels_alone_satisfy_the_install(platform, project, python):
    target = ("--python", sys.executable, "--python-platform", platform, "--python-version", python)
    assert "grpcio==" in uv("pip", "compile", "--only-binary=:all:", *target, project)


@pytest.mark.slow
def test_the_thin_client_tracks_on_python_310_at_its_lowest_versions(tmp_path):
    programs, environment = installed(tmp_path / "env", python_310(), "./api")
    cv2.imwrite(str(tmp_path / "frame.jpg"), clip.view(0)[0])
    with Service("all", "--data", tmp_path / "data") as server:
        command = [programs / "python", "-c", THIN_CLIENT, server.ready().address, tmp_path / "frame.jpg"]
        assert tools.output(*command, env=environment).split() == ["tracking", "1", "tracking"]


@pytest.mark.slow
def test_the_lowest_versions_serve_track_and_export(tmp_path):
    programs, environment = installed(tmp_path / "env", sys.executable, ".")
    environment["NUMBA_OPT"] = "0"  # compiling is most of this test's time
    environment["SCALIX_CACHE"] = str(tmp_path / "cache")  # so that these versions also build the network
    scalix, out = programs / "scalix", tmp_path / "out"
    assert "Usage" in tools.output(scalix, "run", "--help", env=environment)
    folder = write_clip(tmp_path / "clip").folder
    video, camera = folder / "video.mp4", folder / "camera.yaml"
    with Service("all", "--data", tmp_path / "data", command=[scalix, "serve"], env=environment) as server:
        address = server.ready().address
        served = ("--server", address, "--site", "yard")
        tools.output(scalix, "run", video, "--camera", camera, *served, "--out", out, env=environment)
    assert json.loads((out / "summary.json").read_text())["poses"] == FRAMES
    site = tmp_path / "data" / "yard.scalix"
    tools.output(scalix, "map", "export", site, "--out", tmp_path, "--occupancy", env=environment)
    assert (tmp_path / "occupancy.pgm").is_file()


def test_a_checkout_on_windows_keeps_the_launchers_line_ends(tmp_path):
    if not (tools.ROOT / ".git").exists():
        pytest.skip("not a checkout")
    git = (tools.program("git"), "-c", "core.autocrlf=true", "-c", "core.eol=crlf")
    tools.output(*git, "checkout-index", f"--prefix={tmp_path}/", "deploy/launcher.sh")
    assert (tmp_path / "deploy" / "launcher.sh").read_bytes().startswith(b"#!/bin/sh\n")
