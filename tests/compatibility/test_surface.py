"""A program written against a release keeps working."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import pytest
import typer

from tests.compatibility.history import RELEASES, ROOT
from tests.compatibility.surface import facts
from tests.compatibility.surface.commands import command_facts
from tests.compatibility.surface.names import facts_of


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """From a process of its own, since a run changes its process's settings."""
    file = tmp_path_factory.mktemp("surface") / "written.json"
    subprocess.run([sys.executable, "-m", facts.__name__, file], cwd=ROOT, check=True)
    return json.loads(file.read_text("utf-8"))


def test_there_is_a_release_to_keep():
    assert RELEASES


def test_names_signatures_settings_commands_and_flags_stay(release):
    assert facts.breaks(release.read("declared.json"), facts.declared()) == []


def test_output_files_columns_and_keys_stay(release, written):
    assert facts.breaks(release.read("written.json"), written) == []


def test_the_protos_stay(released_tree):
    command = [Path(sys.executable).with_name("buf"), "breaking", "--against", released_tree / "protos"]
    checked = subprocess.run(command, cwd=ROOT / "protos", capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr


@pytest.mark.parametrize(
    ("later", "kept"),
    [
        (lambda image, mask=None, *, live=False, more=0: 0, True),
        (lambda image=0, mask=None, live=False, more=0: 0, True),
        (lambda image, mask=None: 0, False),
        (lambda image, more=0, mask=None, *, live=False: 0, False),
        (lambda image, mask=None, *, live=True: 0, False),
        (lambda image, mask=None, *, live=False, more: 0, False),
        (lambda image, *, mask=None, live=False: 0, False),
        (lambda picture, mask=None, *, live=False: 0, False),
        (0, False),
    ],
)
def test_a_function_may_only_grow(later, kept):
    old = dict(facts_of("track", lambda image, mask=None, *, live=False: 0))
    assert (facts.breaks(old, dict(facts_of("track", later))) == []) == kept


def command(arguments=1, flag="--count", default=3, least=1, most=None, more=0):
    count = Annotated[int, typer.Option(flag, min=least, max=most)]

    def one(file: Path, count: count = default, more: int = more): ...
    def two(file: Path, other: Path, count: count = default, more: int = more): ...

    app = typer.Typer(add_completion=False)
    app.command()(one if arguments == 1 else two)
    return dict(command_facts(typer.main.get_command(app)))


@pytest.mark.parametrize(
    "change",
    [{"arguments": 2}, {"flag": "--number"}, {"default": 4}, {"least": 2}, {"most": 9}, {"more": ...}],
)
def test_a_command_may_only_grow(change):
    assert facts.breaks(command(), command(least=0)) == []
    assert facts.breaks(command(), command(**change)) != []
