"""The entry point. An expected error is one line and exit code 1; only a bug shows a traceback."""

import sys
from importlib import import_module
from typing import Annotated

import typer

from scalix.cli.help import WIDEST_PAGE, Command, Group
from scalix_api.errors import ScalixError

COMMANDS = (
    "run",
    "demo",
    "eval",
    "rescale",
    "marker",
    "depth",
    "train",
    "map",
    "serve",
    "site",
    "health",
    "triton",
    "vocabulary",
)
SETTINGS = {"help_option_names": ["-h", "--help"], "max_content_width": WIDEST_PAGE}


class _Scalix(Group):
    def list_commands(self, ctx: object) -> list[str]:
        return sorted(self.commands, key=COMMANDS.index)


def build(names: tuple[str, ...] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        cls=_Scalix,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings=SETTINGS,
    )
    app.callback()(_scalix)
    for name in names:
        command = import_module(f"scalix.cli.{name}").command
        if isinstance(command, typer.Typer):
            for subcommand in command.registered_commands:
                subcommand.cls = Command
            app.add_typer(command, name=name, cls=Group)
        else:
            app.command(name, cls=Command)(command)
    return app


def main() -> None:
    chosen = tuple(name for name in COMMANDS if sys.argv[1:2] == [name])
    try:
        build(chosen or COMMANDS)(prog_name="scalix")
    except ScalixError as error:
        sys.exit(f"error: {error}")
    except OSError as error:  # a full disk or a folder we may not write is not a bug
        sys.exit(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"scalix {version('scalix-slam')}")
        raise typer.Exit


def _scalix(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version and exit.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """SLAM in metres from one camera. Each command has its own --help."""
