"""Puts together the services of each role of `scalix serve`. A role imports only its own engines."""

import os
import secrets
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
from threadpoolctl import threadpool_limits

from scalix_api.endpoint import Endpoint
from scalix_api.errors import InputError
from scalix_api.limits import check_site
from scalix_core.config_file import load_config
from scalix_core.rpc.sections import refuse_unless
from scalix_core.rpc.server import ServerSettings, Service, serve


@dataclass(frozen=True)
class DepthOptions:
    model: str | None
    triton: str | None


@dataclass(frozen=True)
class BackendOptions:
    data: Path
    config: Path | None
    overrides: Sequence[str]


@dataclass(frozen=True)
class TrackerOptions:
    depth: str
    backend: str
    routes: Sequence[str]
    token: str | None
    ca: Path | None
    depth_seconds: float


def serve_depth(settings: ServerSettings, options: DepthOptions) -> None:
    _serve([_depth(options)], settings)


def serve_backend(settings: ServerSettings, options: BackendOptions) -> None:
    _serve([_backend(options, settings)], settings)


def serve_tracker(settings: ServerSettings, options: TrackerOptions) -> None:
    from scalix_tracker.rpc.service import TrackerService
    from scalix_tracker.rpc.site_proxy import SiteProxy
    from scalix_tracker.rpc.upstream import Upstream

    def endpoint(address: str) -> Endpoint:
        return Endpoint.parse(address, options.token, options.ca)

    routes = {}
    for route in options.routes:
        site, equals, address = route.partition("=")
        if not equals or site in routes:
            raise InputError(f"a route is written SITE=HOST:PORT, once for each site, not '{route}'")
        check_site(site)
        routes[site] = endpoint(address)
    upstream = Upstream(endpoint(options.depth), options.depth_seconds, endpoint(options.backend), routes)
    _serve([TrackerService(upstream, settings), SiteProxy(upstream)], settings)


def serve_all(
    settings: ServerSettings, depth: DepthOptions, backend: BackendOptions, depth_seconds: float
) -> None:
    """The tracker calls the other two as if they were apart, through a socket in a private folder."""
    from scalix_tracker.rpc.service import TrackerService
    from scalix_tracker.rpc.upstream import Upstream

    token = secrets.token_hex(16)
    if settings.tokens.grants:
        settings = replace(settings, tokens=settings.tokens.adding(token, []))
    with tempfile.TemporaryDirectory(prefix="scalix-") as folder:
        inside = Endpoint(f"unix:{folder}/socket", token)
        tracker = TrackerService(Upstream(inside, depth_seconds, inside), settings)
        _serve([tracker, _depth(depth), _backend(backend, settings)], settings, inside.address)


def _serve(services: list[Service], settings: ServerSettings, private_address: str | None = None) -> None:
    """Sessions run side by side, so threads within a step only contend. They would also reorder sums."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for SciPy's own copy, which may load later
    cv2.setNumThreads(1)
    with threadpool_limits(1):
        serve(services, settings, private_address)


def _depth(options: DepthOptions) -> Service:
    from scalix_depth.engine import DepthEngine, load_engine
    from scalix_depth.rpc.service import DepthService

    def load() -> DepthEngine:
        if options.triton is None:
            return load_engine(options.model)
        from scalix_depth.triton_engine import load_triton_engine

        return load_triton_engine(options.triton, options.model)

    return DepthService(load)


def _backend(options: BackendOptions, settings: ServerSettings) -> Service:
    from scalix_backend.rpc.service import BackendService

    config = load_config(options.config, options.overrides)
    for section, changed in config.model_dump(exclude_defaults=True).items():
        for name in changed:
            refuse_unless("backend", f"{section}.{name}")
    return BackendService(options.data, config.backend, settings)
