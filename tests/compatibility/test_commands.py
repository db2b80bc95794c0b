"""Help reads as a Unix user expects, and the `python -m` forms that releases documented keep working."""

import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path

import grpc
import pytest
import typer
from grpc_health.v1 import health, health_pb2, health_pb2_grpc

from scalix.cli.main import build
from tests.compatibility import walk
from tests.compatibility.history import RELEASES

SCALIX = Path(sys.executable).with_name("scalix")
ALIKE = {
    "health": "scalix_api.health",
    "triton": "scalix_depth.triton_repository",
    "vocabulary": "scalix.vocabulary",
}


def commands(command, words=()):
    yield words, command
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from commands(subcommand, (*words, word))


def both_forms(name, *arguments):
    """The exit codes of the command and of its module. `{}` in an argument stands for 0 and 1."""
    return [
        subprocess.run([*form, *(str(each).format(index) for each in arguments)], check=False).returncode
        for index, form in enumerate(([SCALIX, name], [sys.executable, "-m", ALIKE[name]]))
    ]


def test_every_page_of_help_is_plain_and_names_every_option():
    for words, command in commands(typer.main.get_command(build())):
        page = walk.scalix(*words, "-h")
        assert page.startswith(" ".join(["Usage: scalix", *words]))
        assert not re.search(r"<\w[\w |\[\]]*>|[{│]|\b(BOOLEAN|INTEGER|FLOAT)\b", page), page
        for option in (p for p in command.params if p.param_type_name == "option" and not p.hidden):
            value = r"( {2}|,|\n)" if option.is_flag else r" ([A-Z]|\w+\|)"
            assert re.search(rf"(?m)^  (-\w, )?{option.opts[0]}{value}", page), (words, option.name)


def test_a_page_of_help_in_full():
    assert walk.scalix("vocabulary", "--help").split("\n\n")[::2] == [
        "Usage: scalix vocabulary [OPTION]... DIR",
        "Arguments:\n  DIR         Every .jpg image below it is used.",
    ]
    assert walk.scalix("--version") == f"scalix {version('scalix-slam')}\n"


def test_health():
    server, state = grpc.server(ThreadPoolExecutor(1)), health.HealthServicer()
    health_pb2_grpc.add_HealthServicer_to_server(state, server)
    address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    server.start()
    try:
        assert both_forms("health", address) == [0, 0]
        state.set("", health_pb2.HealthCheckResponse.NOT_SERVING)
        assert both_forms("health", address) == [1, 1]
    finally:
        server.stop(None)


@pytest.mark.slow
def test_vocabulary(tmp_path):
    assert both_forms("vocabulary", walk.FOLDER, "--out", tmp_path / "{}.npz") == [0, 0]
    assert (tmp_path / "0.npz").stat().st_size == (tmp_path / "1.npz").stat().st_size > 1000


@pytest.mark.slow
def test_triton(tmp_path):
    model = RELEASES[0].folder / "model" / "base.yaml"
    assert both_forms("triton", tmp_path / "{}", "--device", "cpu", "--depth-model", model) == [0, 0]
    first, second = ([file.read_text() for file in tmp_path.glob(f"{i}/*/config.pbtxt")] for i in (0, 1))
    assert first == second != []


def test_the_module_that_watches_a_site_takes_its_arguments(tmp_path):
    command = [sys.executable, "-m", "scalix.view", "127.0.0.1:0", "no such name", "--out", tmp_path]
    refused = subprocess.run(command, capture_output=True, text=True, check=False)
    assert refused.returncode == 1 and refused.stderr.startswith("error: ") and "site" in refused.stderr
