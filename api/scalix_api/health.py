"""`python -m scalix_api.health HOST:PORT` exits with 0 if the service there is ready."""

import sys

import grpc

from scalix_api import codes
from scalix_api.endpoint import Endpoint
from scalix_api.errors import ScalixError, UnavailableError

SERVING = b"\x08\x01"  # grpc.health.v1.HealthCheckResponse(status=SERVING); the client has no stub for it
TIMEOUT_SECONDS = 5.0


def check(endpoint: Endpoint) -> None:
    with endpoint.channel() as channel:
        try:
            response = channel.unary_unary("/grpc.health.v1.Health/Check")(b"", TIMEOUT_SECONDS)
        except grpc.RpcError as failure:
            raise codes.from_call(failure, endpoint.address) from None
    if response != SERVING:
        raise UnavailableError(
            f"{endpoint.address} is warming up, shutting down, or cannot write to its disk"
        )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python -m scalix_api.health HOST:PORT")
    try:
        check(Endpoint.parse(sys.argv[1]))
    except ScalixError as error:
        sys.exit(f"error: {error}")
