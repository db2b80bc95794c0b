"""Says why a connection failed, if it was for TLS. gRPC's own words for that are OpenSSL's, or none."""

import socket
from contextlib import suppress

from scalix_api.endpoint import TLS_PREFIX, split_address
from scalix_api.errors import InputError

PROBE_SECONDS = 2.0


def explain(details: str, address: str) -> str | None:
    """`details` is what gRPC said."""
    words = details.lower()
    if "certificate_verify_failed" in words:
        return "its TLS certificate has expired or is of an unknown authority: see SCALIX_TLS_CA"
    if "hostname verification" in words or "is not in peer certificate" in words:
        return "its TLS certificate is for another name than this address"
    if "failed to connect" not in words or any(sign in words for sign in ("refused", "timed out", "timeout")):
        return None
    if "ssl" in words or "tls" in words or "handshake" in words:
        if "wrong_version_number" in words:
            return f"it does not use TLS: leave out {TLS_PREFIX} and SCALIX_TLS_CA, or give it --tls-cert"
        return None
    if _speaks_tls(address):  # such a server hangs up on plain text without a word
        return f"it uses TLS: write {TLS_PREFIX}{address}, or name its authority in SCALIX_TLS_CA"
    return None


def _speaks_tls(address: str) -> bool:
    """Only a handshake: nothing is sent through it, so the certificate need not be trusted."""
    import ssl

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    context.set_alpn_protocols(["h2"])
    with (
        suppress(OSError, InputError),
        socket.create_connection(split_address(address), PROBE_SECONDS) as link,
        context.wrap_socket(link),
    ):
        return True
    return False
