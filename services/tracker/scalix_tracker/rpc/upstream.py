"""The services that a tracker calls."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from scalix_api.codes import UnreachableError
from scalix_api.endpoint import Endpoint
from scalix_api.errors import AccessError, UnavailableError


@dataclass(frozen=True)
class Upstream:
    depth: Endpoint
    depth_seconds: float  # a later answer counts as none
    default_backend: Endpoint
    routes: dict[str, Endpoint] = field(default_factory=dict)  # by site

    def backend(self, site: str) -> Endpoint:
        return self.routes.get(site, self.default_backend)


@contextmanager
def blamed_on_backend(
    refused: str = "the tracker's token: see the tracker's --upstream-token",
) -> Iterator[None]:
    """Rewords errors that a client would otherwise take to be about its own token or link."""
    try:
        yield
    except AccessError:
        raise AccessError(f"the backend refuses {refused}") from None
    except UnreachableError as error:
        raise UnavailableError(f"the tracker has no backend: {error}") from None
