"""What can be checked of the image without building it. `make image-test` builds it."""

import os
import shutil
import subprocess
import sys
import tomllib

import pytest

from tests.deploy import tools

DOCKERFILE = tools.ROOT / "deploy" / "Dockerfile"
OLD_CPU = {"GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2"}

STAND_IN = f"""#!{sys.executable}
import sys
import numba

@numba.njit(cache=True)
def double(x):
    return 2 * x

double(1)
print(numba.config.CPU_NAME, "loaded" if double.stats.cache_hits else "compiled", *sys.argv[1:], sep="|")
"""


def test_the_dockerfile_passes_its_linter_and_ends_as_a_user():
    tools.output(tools.program("hadolint", tools.SCRIPTS), DOCKERFILE)
    users = [line for line in DOCKERFILE.read_text().splitlines() if line.startswith("USER")]
    assert users[-1] == "USER 10001:10001"


def test_the_build_context_holds_every_package():
    project = tomllib.loads((tools.ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    needed = {package.split("/")[0] for package in packages} | {project["project"]["readme"]}
    assert {f"!{name}" for name in needed} <= set((tools.ROOT / ".dockerignore").read_text().split())


def test_no_folder_shadows_pytorchs_triton():
    folders = [tools.ROOT / name for name in ("api", "app", "core", "deploy", "services", "tests")]
    assert not [*tools.ROOT.glob("triton"), *(path for folder in folders for path in folder.rglob("triton"))]


@pytest.mark.skipif(not shutil.which("ld.so"), reason="the launcher is for the image's glibc")
def test_the_launcher_loads_the_kernels_for_this_cpu_and_never_writes_to_them(tmp_path):
    real, launcher = tmp_path / "bin" / "scalix", tmp_path / "launcher" / "scalix"
    for path, text in ((real, STAND_IN), (launcher, (tools.ROOT / "deploy" / "launcher.sh").read_text())):
        path.parent.mkdir()
        path.write_text(text)
        path.chmod(0o755)
    best = "x86-64-v3" if "x86-64-v3 (supported" in tools.output("ld.so", "--help") else "generic"
    for cpu in {best, "generic"}:
        cache = {
            "NUMBA_CPU_NAME": cpu,
            "NUMBA_CPU_FEATURES": "",
            "NUMBA_CACHE_DIR": f"{tmp_path}/kernels/{cpu}",
        }
        assert tools.output(real, env=os.environ | cache) == f"{cpu}|compiled\n"
    kernels = {path: path.read_bytes() for path in tmp_path.glob("kernels/*/*/*")}
    environment = os.environ | {"TMPDIR": str(tmp_path)}

    assert tools.output(launcher, "two words", env=environment) == f"{best}|loaded|two words\n"
    assert tools.output(launcher, env=environment | OLD_CPU) == "generic|loaded\n"
    real.write_text(STAND_IN.replace("double(1)", "double(1.5)"))
    assert tools.output(launcher, env=environment) == f"{best}|compiled\n"
    assert {path: path.read_bytes() for path in tmp_path.glob("kernels/*/*/*")} == kernels

    nowhere = environment | {"TMPDIR": str(tmp_path / "absent")}
    done = subprocess.run([launcher], env=nowhere, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "must be writable" in done.stderr
