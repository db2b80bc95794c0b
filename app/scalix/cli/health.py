"""`scalix health`."""

from typing import Annotated

import typer


def command(server: Annotated[str, typer.Argument(metavar="HOST:PORT", help="Any of the services.")]) -> None:
    """Exit with 0 if a service is ready.

    For TLS, write tls://HOST:PORT or set SCALIX_TLS_CA.
    """
    from scalix_api.endpoint import Endpoint
    from scalix_api.health import check

    check(Endpoint.parse(server))
