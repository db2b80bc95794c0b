"""Runs services on one port, from warming up to draining."""

import logging
import signal
import ssl
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol, runtime_checkable

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from scalix_api.endpoint import KEEPALIVE, PING_INTERVAL_MS, is_loopback, read_pem
from scalix_api.errors import InputError
from scalix_api.limits import MAX_MESSAGE_BYTES
from scalix_core.heap import freeze_heap
from scalix_core.rpc.access import Tokens, check_exposure
from scalix_core.rpc.gate import Gate
from scalix_core.rpc.logs import log
from scalix_core.rpc.metrics import serve_metrics

DRAIN_SECONDS = 10.0  # for queued requests; with the sessions' own closing, within Kubernetes' 30 s
HEALTH_SECONDS = 0.5  # between looks at the services
METHODS = (
    14  # the most that one server has, health and reflection included; each has its own share of threads
)
SPARE_CALLS = 8  # beyond two for each session: its stream, and the one that replaces it

OPTIONS = (
    *KEEPALIVE,
    ("grpc.http2.min_ping_interval_without_data_ms", PING_INTERVAL_MS // 2),
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.so_reuseport", 0),  # or a second server would silently take half of the calls
)


@dataclass(frozen=True)
class ServerSettings:
    listen: str
    max_sessions: int
    idle_seconds: float
    tokens: Tokens = field(default_factory=Tokens)
    insecure: bool = False
    certificate: Path | None = None
    key: Path | None = None
    metrics: str | None = None

    def __post_init__(self) -> None:
        for address in filter(None, (self.listen, self.metrics)):
            check_exposure(address, self.tokens, self.insecure)
        if (self.certificate is None) != (self.key is None):
            raise InputError("TLS needs both --tls-cert and --tls-key")


class Service(Protocol):
    names: tuple[str, ...]  # of its gRPC services

    def register(self, server: grpc.Server) -> None: ...

    def warm_up(self) -> None:
        """Returns once the first request would be answered at full speed."""

    def close(self) -> None: ...


@runtime_checkable
class MayAil(Protocol):
    def ailing(self) -> tuple[str, ...]:
        """Those of a service's names that cannot do their work at the moment."""


def serve(services: Sequence[Service], settings: ServerSettings, private_address: str | None = None) -> None:
    """Until SIGTERM or SIGINT. Services are drained in their order, so put callers before those they call."""
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    max_calls = 2 * settings.max_sessions + SPARE_CALLS
    gate = Gate(settings.tokens, max_calls, settings.idle_seconds, is_loopback(settings.listen))
    threads = METHODS * max_calls
    server = grpc.server(ThreadPoolExecutor(threads), None, [gate], OPTIONS, maximum_concurrent_rpcs=threads)
    names = [name for service in services for name in service.names]
    status = _add_health(server, names)
    reflection.enable_server_reflection([*names, health.SERVICE_NAME, reflection.SERVICE_NAME], server)
    for service in services:
        service.register(server)
    if private_address:
        server.add_insecure_port(private_address)
    _listen(server, settings)
    server.start()
    reported: dict[str, bool] = {}
    try:
        if _warm_up(services, stop):
            freeze_heap()
            gate.open(names)
            _report_health(status, services, reported)
            log("serving", services=names)
        while not stop.wait(HEALTH_SECONDS):
            _report_health(status, services, reported)
        log("draining")
    finally:
        status.enter_graceful_shutdown()
        deadline = time.monotonic() + DRAIN_SECONDS
        for service in services:
            gate.drain(service.names, max(deadline - time.monotonic(), 1))
            service.close()
        server.stop(1).wait()
    log("stopped")


def _add_health(server: grpc.Server, names: list[str]) -> health.HealthServicer:
    status = health.HealthServicer(experimental_non_blocking=False)
    for name in ("", *names):
        status.set(name, health_pb2.HealthCheckResponse.NOT_SERVING)
    health_pb2_grpc.add_HealthServicer_to_server(status, server)
    return status


def _report_health(
    status: health.HealthServicer, services: Sequence[Service], reported: dict[str, bool]
) -> None:
    """Only changes, since each is sent to those who watch."""
    ailing = {name for service in services if isinstance(service, MayAil) for name in service.ailing()}
    now = {name: name not in ailing for service in services for name in service.names} | {"": not ailing}
    for name, well in now.items() - reported.items():
        status.set(
            name,
            health_pb2.HealthCheckResponse.SERVING if well else health_pb2.HealthCheckResponse.NOT_SERVING,
        )
    reported.update(now)


def _listen(server: grpc.Server, settings: ServerSettings) -> None:
    tls = None
    try:
        if settings.certificate and settings.key:
            pair = read_pem(settings.key), read_pem(settings.certificate)
            tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            tls.load_cert_chain(settings.certificate, settings.key, password="")
            port = server.add_secure_port(settings.listen, grpc.ssl_server_credentials([pair]))
        else:
            port = server.add_insecure_port(settings.listen)
    except ssl.SSLError:
        raise InputError(f"{settings.key} is not the unencrypted key of {settings.certificate}") from None
    except RuntimeError:
        raise InputError(
            f"cannot listen on {settings.listen}: it is in use, or not of this machine"
        ) from None
    metrics = None
    if settings.metrics:
        metrics = _with_port(
            settings.metrics, serve_metrics(settings.metrics, settings.tokens, tls).server_port
        )
    log("listening", address=_with_port(settings.listen, port), tls=tls is not None, metrics=metrics)
    if not (tls or is_loopback(settings.listen)):
        log("frames and tokens travel unencrypted: see --tls-cert", logging.WARNING)


def _with_port(address: str, port: int) -> str:
    return f"{address.rpartition(':')[0]}:{port}"


def _warm_up(services: Sequence[Service], stop: threading.Event) -> bool:
    """On a thread of its own, so that a signal need not wait for a compilation or a download."""
    errors: list[Exception] = []

    def work() -> None:
        try:
            for service in services:
                service.warm_up()
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=work, name="warm-up", daemon=True)
    thread.start()
    while thread.is_alive() and not stop.is_set():
        thread.join(0.1)
    if errors:
        raise errors[0]
    return not stop.is_set()
