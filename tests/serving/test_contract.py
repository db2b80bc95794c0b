import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_protos_pass_buf():
    buf = Path(sys.executable).with_name("buf")
    linted = subprocess.run([buf, "lint"], cwd=ROOT / "protos", capture_output=True, text=True)
    assert linted.returncode == 0, linted.stdout


def test_the_stubs_are_not_stale(tmp_path):
    def stubs(folder):
        return {file.name: file.read_text("utf-8") for file in folder.glob("scalix_api/v1/*_pb2*")}

    subprocess.run([sys.executable, ROOT / "protos" / "generate.py", tmp_path], check=True)
    assert stubs(tmp_path) == stubs(ROOT / "api") != {}, "run: python protos/generate.py"


def test_both_distributions_carry_the_same_client():
    whole, thin = (
        tomllib.loads((p / "pyproject.toml").read_text("utf-8"))["project"] for p in (ROOT, ROOT / "api")
    )
    assert thin["version"] == whole["version"]
    assert [name.partition(">")[0] for name in thin["dependencies"]] == ["grpcio", "protobuf"]


def test_importing_the_package_loads_no_grpc():
    ask = "print('grpc' in sys.modules)"
    code = f"import sys, scalix_api; {ask}; from scalix_api import *; {ask}"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["False", "True"]
