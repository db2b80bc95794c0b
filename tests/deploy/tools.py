"""The programs that `.ci/install-services` installs. A test skips without one, except in CI."""

import os
import secrets
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
TOOLS = Path(os.environ.get("SCALIX_TEST_TOOLS") or Path.home() / ".cache" / "scalix-test-tools")
SCRIPTS = Path(sys.executable).parent


def program(name, folder=None):
    if not (found := shutil.which(name, path=folder)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no {name}: run .ci/install-services")
    return found


def output(*command, **more):
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=False, **more)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@cache
def compose():
    """Docker's plugin, or else the older program."""
    if shutil.which("docker"):
        plugin = ["docker", "compose"]
        if subprocess.run([*plugin, "version"], capture_output=True, check=False).returncode == 0:
            return plugin
    return [program("docker-compose")]


@cache
def triton():
    """The server's command, and the environment in which its Python backend finds its own Python."""
    home = TOOLS / "pytriton"
    server = program("tritonserver", home / "server" / "bin")
    library = output(
        home / "bin" / "python", "-c", "import sysconfig as s; print(s.get_config_var('LIBDIR'))"
    )
    environment = {"PATH": f"{home / 'bin'}:{os.environ['PATH']}", "LD_LIBRARY_PATH": library.strip()}
    return [server, f"--backend-directory={home / 'server' / 'backends'}"], environment


def loopback_host():
    """An address of one's own in 127.0.0.0/8, on which every port is free."""
    if sys.platform != "linux":
        pytest.skip("only Linux answers on all of 127.0.0.0/8")
    return ".".join(["127", *(str(1 + secrets.randbelow(254)) for _ in range(3))])


def write_certificate(folder, host):
    """A self-signed one, which is its own authority."""
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=test"
    files = ("-keyout", folder / "key.pem", "-out", folder / "cert.pem")
    output(program("openssl"), *request.split(), "-addext", f"subjectAltName=IP:{host}", *files)
    shutil.copyfile(folder / "cert.pem", folder / "ca.pem")
