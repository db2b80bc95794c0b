"""The services that a tracker calls."""

from dataclasses import dataclass, field

from scalix_api.endpoint import Endpoint


@dataclass(frozen=True)
class Upstream:
    depth: Endpoint
    depth_seconds: float  # a later answer counts as none
    default_backend: Endpoint
    routes: dict[str, Endpoint] = field(default_factory=dict)  # by site

    def backend(self, site: str) -> Endpoint:
        return self.routes.get(site, self.default_backend)
