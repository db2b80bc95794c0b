"""`scalix serve`: one service, or all three on one port."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from scalix_api.errors import InputError


class Role(StrEnum):
    DEPTH = "depth"
    TRACKER = "tracker"
    BACKEND = "backend"
    ALL = "all"


ADDRESSES = {
    Role.ALL: "127.0.0.1:7450",
    Role.TRACKER: "127.0.0.1:7450",
    Role.DEPTH: "127.0.0.1:7451",
    Role.BACKEND: "127.0.0.1:7452",
}
ROLES_OF = {  # the options that only some roles take
    (Role.DEPTH, Role.ALL): ("depth_model", "triton"),
    (Role.BACKEND, Role.ALL): ("data", "config", "set"),
    (Role.TRACKER, Role.ALL): ("depth_timeout",),
    (Role.TRACKER,): ("depth", "backend", "route", "upstream_token", "tls_ca"),
}
ADDRESS, ACCESS = "HOST:PORT", "Access"
DEPTH, BACKEND, TRACKER = "For depth and all", "For backend and all", "For tracker"


def option(name: str, metavar: str | None, text: str, panel: str | None = None, **more: Any) -> Any:
    envvar = "SCALIX_" + name.upper().replace("-", "_")
    return typer.Option(f"--{name}", metavar=metavar, help=text, envvar=envvar, rich_help_panel=panel, **more)


def command(
    context: typer.Context,
    role: Annotated[Role, typer.Argument(help="The service to run; all is the whole stack on one port.")],
    listen: Annotated[
        str | None, option("listen", ADDRESS, "Default: 127.0.0.1:7450; depth 7451, backend 7452.")
    ] = None,
    metrics: Annotated[str | None, option("metrics", ADDRESS, "Serve Prometheus metrics here.")] = None,
    max_sessions: Annotated[int, option("max-sessions", "N", "Robots at a time.", min=1, max=4096)] = 32,
    idle_timeout: Annotated[
        float, option("idle-timeout", "SECONDS", "End a silent session after this.", min=1, max=1e6)
    ] = 300,
    token: Annotated[str | None, option("token", "TEXT", "A bearer token for every site.", ACCESS)] = None,
    tokens: Annotated[
        Path | None, option("tokens", "FILE", "A token a line, then the sites it is limited to.", ACCESS)
    ] = None,
    admin_token: Annotated[
        str | None, option("admin-token", "TEXT", "One that may also restore, delete and forget.", ACCESS)
    ] = None,
    insecure: Annotated[
        bool, option("insecure", None, "Listen beyond loopback without a token.", ACCESS)
    ] = False,
    tls_cert: Annotated[
        Path | None, option("tls-cert", "FILE", "The certificate chain, as PEM.", ACCESS)
    ] = None,
    tls_key: Annotated[Path | None, option("tls-key", "FILE", "Its private key, as PEM.", ACCESS)] = None,
    depth_model: Annotated[
        str | None, option("depth-model", "NAME|FILE", "Default: the built-in one.", DEPTH)
    ] = None,
    triton: Annotated[
        str | None, option("triton", ADDRESS, "Run the network on this Triton server.", DEPTH)
    ] = None,
    data: Annotated[Path, option("data", "DIR", "Holds a map file for each site.", BACKEND)] = Path(
        "scalix-data"
    ),
    config: Annotated[Path | None, option("config", "FILE", "Backend settings, as YAML.", BACKEND)] = None,
    set: Annotated[
        list[str] | None, option("set", "KEY=VALUE", "Change one backend setting.", BACKEND)
    ] = None,
    depth: Annotated[str, option("depth", ADDRESS, "The depth service.", TRACKER)] = ADDRESSES[Role.DEPTH],
    backend: Annotated[
        str, option("backend", ADDRESS, "The backend of sites without a route.", TRACKER)
    ] = ADDRESSES[Role.BACKEND],
    route: Annotated[
        list[str] | None, option("route", "SITE=HOST:PORT", "The backend of one site.", TRACKER)
    ] = None,
    upstream_token: Annotated[
        str | None, option("upstream-token", "TEXT", "For depth and backend. Default: --token.", TRACKER)
    ] = None,
    tls_ca: Annotated[
        Path | None, option("tls-ca", "FILE", "Call them by TLS, trusting this authority.", TRACKER)
    ] = None,
    depth_timeout: Annotated[
        float,
        option(
            "depth-timeout",
            "SECONDS",
            "Go on without depth after this. Also for all.",
            TRACKER,
            min=0.1,
            max=1e6,
        ),
    ] = 10,
) -> None:
    """Serve robots over gRPC."""
    _refuse_stray_options(context, role)

    from scalix import serving
    from scalix_core.rpc.access import Tokens
    from scalix_core.rpc.logs import start_logging
    from scalix_core.rpc.server import ServerSettings

    token = token and token.strip()  # a secret made from a file ends in a newline
    accepted = Tokens.load(token, tokens, admin_token and admin_token.strip())
    settings = ServerSettings(
        listen or ADDRESSES[role], max_sessions, idle_timeout, accepted, insecure, tls_cert, tls_key, metrics
    )
    for_depth = serving.DepthOptions(depth_model, triton)
    for_backend = serving.BackendOptions(data, config, set or ())
    start_logging()
    if role is Role.DEPTH:
        serving.serve_depth(settings, for_depth)
    elif role is Role.BACKEND:
        serving.serve_backend(settings, for_backend)
    elif role is Role.ALL:
        serving.serve_all(settings, for_depth, for_backend, depth_timeout)
    else:
        upstream_token = (upstream_token or token or "").strip()
        serving.serve_tracker(
            settings,
            serving.TrackerOptions(depth, backend, route or (), upstream_token, tls_ca, depth_timeout),
        )


def _refuse_stray_options(context: typer.Context, role: Role) -> None:
    """Only those typed: one environment may serve every role."""
    for roles, names in ROLES_OF.items():
        for name in names:
            source = context.get_parameter_source(name)
            if role not in roles and source and source.name == "COMMANDLINE":
                raise InputError(f"--{name.replace('_', '-')} is for {' and '.join(roles)}, not for {role}")
