"""Prometheus metrics. Those that name a site and a robot are in roster.py, which bounds their number."""

import socket
import ssl
import threading
from collections.abc import Iterator
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from prometheus_client import (
    CONTENT_TYPE_LATEST,
    REGISTRY,
    Counter,
    Gauge,
    Histogram,
    Metric,
    generate_latest,
)
from prometheus_client.registry import Collector

from scalix_api.endpoint import split_address
from scalix_api.errors import AccessError, InputError
from scalix_core.rpc.access import Grant, Tokens

BUCKET_SECONDS = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 20)
SCRAPE_SECONDS = 10

CALLS = Counter("scalix_calls", "Calls that have ended", ["method", "code"])
BYTES = Counter("scalix_message_bytes", "Size of messages", ["method", "direction"])
SECONDS = Histogram(
    "scalix_request_seconds", "Time to answer", ["service", "request"], buckets=BUCKET_SECONDS
)
REFUSED = Counter("scalix_refused_requests", "Requests answered with an error", ["service", "code"])
SESSIONS = Gauge("scalix_sessions", "Sessions held, connected or waiting to be resumed", ["service"])
FRAMES = Counter("scalix_frames", "Frames by status, or dropped", ["status"])
DISK_FREE = Gauge("scalix_disk_free_bytes", "Room on the disk of the data folder", ["service"])
UNWRITABLE = Gauge("scalix_unwritable_sites", "Sites that wait for room on the disk", ["service"])


class Visible(Collector):
    """The metrics, without those of sites that a token does not cover."""

    def __init__(self, grant: Grant) -> None:
        self._grant = grant

    def collect(self) -> Iterator[Metric]:
        for family in REGISTRY.collect():
            if self._grant is not None:
                shown = self._grant | {None}
                family.samples = [sample for sample in family.samples if sample.labels.get("site") in shown]
            yield family


def serve_metrics(address: str, tokens: Tokens, tls: ssl.SSLContext | None) -> ThreadingHTTPServer:
    """Serves /metrics under the same tokens and certificate as the service."""

    class Handler(BaseHTTPRequestHandler):
        timeout = SCRAPE_SECONDS

        def do_GET(self) -> None:
            try:
                grant = tokens.grant(self.headers.get("Authorization", ""))
            except AccessError:
                return self.send_error(HTTPStatus.UNAUTHORIZED)
            if self.path.partition("?")[0] != "/metrics":
                return self.send_error(HTTPStatus.NOT_FOUND)
            body = generate_latest(Visible(grant))
            self.send_response(HTTPStatus.OK)
            self.send_header("Content-Type", CONTENT_TYPE_LATEST)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_: object) -> None:
            """A scrape is not news."""

    host, port = split_address(address)

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

        def handle_error(self, *_: object) -> None:
            """Nor is a scraper that hangs up."""

    try:
        server = Server((host, port), Handler)
    except OSError as error:
        raise InputError(f"cannot serve metrics on {address}: {error.strerror}") from None
    if tls:  # the handshake is left to each request's own thread, so that a silent peer holds up no other
        server.socket = tls.wrap_socket(server.socket, server_side=True, do_handshake_on_connect=False)
    threading.Thread(target=server.serve_forever, name="metrics", daemon=True).start()
    return server
