"""`scalix site`: look after the sites on a server."""

import sys
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scalix_api.errors import InputError

if TYPE_CHECKING:
    from scalix_api.endpoint import Endpoint

command = typer.Typer(no_args_is_help=True, help="Look after the sites on a server.")
LOCAL = "127.0.0.1:7450"

Name = Annotated[str, typer.Argument(metavar="SITE", help="The site's name.")]
Server = Annotated[str, typer.Option(metavar="HOST:PORT", help="A tracker, or the site's backend.")]
Token = Annotated[str | None, typer.Option(metavar="TEXT", help="Default: SCALIX_TOKEN.")]
Authority = Annotated[Path | None, typer.Option("--tls-ca", metavar="FILE", help="Default: SCALIX_TLS_CA.")]
Yes = Annotated[bool, typer.Option("--yes", help="Do not ask first.")]


@command.command("list")
def list_sites(server: Server = LOCAL, token: Token = None, ca: Authority = None) -> None:
    """List the sites that the token covers, and their files in the trash."""
    from scalix_api import admin

    found = admin.list_sites(_endpoint(server, token, ca))
    width = max((len(file.name) for file in (*found.sites, *found.trash)), default=0)
    for title, files in (("Sites", found.sites), ("In the trash", found.trash)):
        if files or title == "Sites":
            print(f"{title}:" if files else "No sites yet.")
        for file in sorted(files, key=lambda file: file.name):
            changed = datetime.fromtimestamp(file.changed).astimezone()
            print(f"  {file.name:{width}}  {file.bytes / 1e6:8.1f} MB  changed {changed:%Y-%m-%d %H:%M}")


@command.command()
def info(site: Name, server: Server = LOCAL, token: Token = None, ca: Authority = None) -> None:
    """Show a site's maps, robots and runs."""
    from scalix.site_text import describe
    from scalix_api import Site, admin

    described = Site(server, site, token=token, ca=ca).describe()
    print(describe(site, described, admin.list_runs(_endpoint(server, token, ca), site)))


@command.command()
def view(
    site: Name,
    server: Server = LOCAL,
    out: Annotated[Path, typer.Option(metavar="DIR", help="For view.rrd, if there is no display.")] = Path(),
    token: Token = None,
    ca: Authority = None,
) -> None:
    """Watch a site live in Rerun."""
    from scalix.view.__main__ import watch

    with suppress(KeyboardInterrupt):
        watch(server, site, out, token=token, ca=ca)


@command.command()
def backup(
    site: Name,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The map file to write.")],
    server: Server = LOCAL,
    yes: Yes = False,
    token: Token = None,
    ca: Authority = None,
) -> None:
    """Save one consistent state of a site. Robots go on meanwhile."""
    from scalix_api import Site

    if file.is_dir():
        raise InputError(f"{file} is a folder: name the file, such as {file / f'{site}.scalix'}")
    if file.exists():
        _ask(f"Replace {file}?", yes)
    file.parent.mkdir(parents=True, exist_ok=True)
    Site(server, site, token=token, ca=ca).download(file)
    print(f"Saved '{site}' as {file}, {file.stat().st_size / 1e6:.1f} MB.")


@command.command()
def restore(
    site: Name,
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="A backup, or any map file.")] = None,
    from_trash: Annotated[str | None, typer.Option(metavar="NAME", help="As `list` shows it.")] = None,
    server: Server = LOCAL,
    yes: Yes = False,
    token: Token = None,
    ca: Authority = None,
) -> None:
    """Make a map file the site. What the site held goes to the trash."""
    from scalix_api import admin

    endpoint = _endpoint(server, token, ca, site)
    if bool(file) == bool(from_trash):
        raise InputError("name either a file or --from-trash")
    if file and not file.is_file():
        raise InputError(f"{file} is not a file")
    _ask(f"Make {file or from_trash} the site '{site}' on {server}, in place of all that it holds?", yes)
    kept = (
        admin.restore(endpoint, site, file)
        if file
        else admin.restore_from_trash(endpoint, site, from_trash or "")
    )
    _done(f"Restored '{site}'.", site, kept, server)


@command.command()
def delete(
    site: Name, server: Server = LOCAL, yes: Yes = False, token: Token = None, ca: Authority = None
) -> None:
    """Move a site to the trash."""
    from scalix_api import admin

    endpoint = _endpoint(server, token, ca, site)
    _ask(f"Delete the site '{site}' on {server}?", yes)
    _done(f"Deleted '{site}'.", site, admin.delete(endpoint, site), server)


@command.command()
def forget(
    site: Name,
    robot: Annotated[str, typer.Argument(metavar="ROBOT", help="The robot's name.")],
    run: Annotated[
        int | None, typer.Option(metavar="N", help="As `info` shows it, if it has several.")
    ] = None,
    server: Server = LOCAL,
    yes: Yes = False,
    token: Token = None,
    ca: Authority = None,
) -> None:
    """Take one run of a robot out of a site. The site as it was goes to the trash."""
    from scalix.site_text import run_line
    from scalix_api import admin

    endpoint = _endpoint(server, token, ca, site)
    runs = [
        each for each in admin.list_runs(endpoint, site) if each.robot == robot and run in (None, each.number)
    ]
    if not runs:
        which = "no run" if run is None else f"no run {run}"
        raise InputError(
            f"the site '{site}' has {which} of the robot '{robot}': see `scalix site info {site}`"
        )
    if len(runs) > 1:
        numbers = ", ".join(str(each.number) for each in runs)
        raise InputError(f"'{robot}' has the runs {numbers}: choose one with --run")
    _ask(f"Take {run_line(runs[0])} out of the site '{site}' on {server}?", yes)
    kept = admin.forget(endpoint, site, robot, runs[0].number)
    _done(f"Forgot run {runs[0].number} of {robot}.", site, kept, server)


def _endpoint(server: str, token: str | None, ca: Path | None, site: str | None = None) -> "Endpoint":
    from scalix_api.endpoint import Endpoint
    from scalix_api.limits import check_site

    if site is not None:
        check_site(site)
    return Endpoint.parse(server, token, ca)


def _ask(question: str, yes: bool) -> None:
    if not yes:
        print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise InputError("nothing was changed: answer y, or pass --yes")


def _done(what: str, site: str, kept: str, server: str) -> None:
    print(what)
    if kept:
        print(f"To undo it: scalix site restore {site} --from-trash {kept} --server {server}")
