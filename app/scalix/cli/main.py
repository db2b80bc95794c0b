"""The entry point. An expected error is one line and exit code 1; only a bug shows a traceback."""

import sys
from importlib import import_module

import typer

from scalix_api.errors import ScalixError

COMMANDS = ("run", "demo", "eval", "depth", "train", "map", "serve")


def build(names: tuple[str, ...] = COMMANDS) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback(help="SLAM in metres from one camera.")(lambda: None)
    for name in names:
        command = import_module(f"scalix.cli.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def main() -> None:
    chosen = tuple(name for name in COMMANDS if sys.argv[1:2] == [name])
    try:
        build(chosen or COMMANDS)(prog_name="scalix")
    except ScalixError as error:
        sys.exit(f"error: {error}")
    except OSError as error:  # a full disk or a folder we may not write is not a bug
        sys.exit(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
