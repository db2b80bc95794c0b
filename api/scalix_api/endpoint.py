"""Where a service is, and how to be let in."""

from __future__ import annotations

import ipaddress
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

import grpc

from scalix_api.errors import InputError

TLS_PREFIX = "tls://"
TOKEN = re.compile(r"[!-~]+")  # what a header can carry

# A peer that has vanished without closing its socket is noticed within the sum of these.
PING_INTERVAL_MS = 5_000
PING_TIMEOUT_MS = 10_000
KEEPALIVE = (
    ("grpc.keepalive_time_ms", PING_INTERVAL_MS),
    ("grpc.keepalive_timeout_ms", PING_TIMEOUT_MS),
    ("grpc.http2.ping_timeout_ms", PING_TIMEOUT_MS),
    ("grpc.http2.max_pings_without_data", 0),
)
# The server may send only so far ahead, which at 0.5 Mbit/s leaves its pings time to get through.
PACED = (("grpc.http2.bdp_probe", 0), ("grpc.http2.lookahead_bytes", 256 * 2**10))


def split_address(address: str) -> tuple[str, int]:
    match = re.fullmatch(r"(\[[0-9a-fA-F:.]+\]|[\w.-]+):([0-9]{1,5})", address)
    if not match or int(match[2]) > 65535:
        raise InputError(f"{address!r} is not an address: write HOST:PORT, such as 127.0.0.1:7450")
    return match[1].strip("[]"), int(match[2])


def is_loopback(address: str) -> bool:
    host, _ = split_address(address)
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def check_token(token: str) -> None:
    if not TOKEN.fullmatch(token):
        raise InputError("a token must be printable ASCII without spaces")


def read_pem(path: str | Path) -> bytes:
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if b"-----BEGIN " not in data:
        raise InputError(f"{path} is not a PEM file")
    return data


@dataclass(frozen=True)
class Endpoint:
    address: str
    token: str | None = field(default=None, repr=False)
    tls: bool = False
    authority: bytes | None = field(default=None, repr=False)  # PEM; None trusts the public ones

    @classmethod
    def parse(cls, server: str, token: str | None = None, ca: str | Path | None = None) -> Endpoint:
        """`HOST:PORT` or `tls://HOST:PORT`. The environment fills in the token and the authority."""
        address = server.removeprefix(TLS_PREFIX)
        split_address(address)
        token = token or os.environ.get("SCALIX_TOKEN", "").strip() or None
        if token:
            check_token(token)
        ca = ca or os.environ.get("SCALIX_TLS_CA")
        return cls(address, token, bool(ca) or address != server, read_pem(ca) if ca else None)

    @property
    def local(self) -> bool:
        return self.address.startswith("unix:") or is_loopback(self.address)

    @property
    def metadata(self) -> tuple[tuple[str, str], ...]:
        return (("authorization", f"Bearer {self.token}"),) if self.token else ()

    def channel(self, *, paced: bool = False) -> grpc.Channel:
        """A connection of its own: it resolves the name afresh, and inherits no back-off."""
        options = [
            *KEEPALIVE,
            *(PACED if paced else ()),
            ("grpc.max_receive_message_length", -1),
            ("grpc.use_local_subchannel_pool", 1),
            ("grpc.enable_retries", 0),
            ("grpc.enable_http_proxy", int(not self.local)),
        ]
        if self.tls:
            return grpc.secure_channel(self.address, grpc.ssl_channel_credentials(self.authority), options)
        return grpc.insecure_channel(self.address, options)
