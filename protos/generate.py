"""Writes the Python stubs of the protos: `python protos/generate.py [FOLDER]`."""

import sys
from pathlib import Path

from grpc_tools import protoc

PROTOS = Path(__file__).resolve().parent


def generate(out: Path) -> None:
    files = sorted(PROTOS.rglob("*.proto"))
    services = [file for file in files if "\nservice " in file.read_text(encoding="utf-8")]
    for kinds, sources in ((("python", "pyi"), files), (("grpc_python",), services)):
        outputs = [f"--{kind}_out={out}" for kind in kinds]
        if protoc.main(["protoc", f"-I{PROTOS}", *outputs, *map(str, sources)]):
            sys.exit("protoc failed")


if __name__ == "__main__":
    generate(Path(sys.argv[1]) if sys.argv[1:] else PROTOS.parent / "api")
