"""The one mapping between Scalix's errors and gRPC's status codes."""

import grpc
from grpc import StatusCode

from scalix_api import tls
from scalix_api.errors import (
    AccessError,
    ConflictError,
    InputError,
    LimitError,
    MapError,
    ScalixError,
    UnavailableError,
)
from scalix_api.v1 import common_pb2

OURS = ("scalix-error", "1")  # trailing metadata that tells a service's own words from the transport's


class TokenError(AccessError):
    """No known token came with the call."""


class IdleError(UnavailableError):
    """The peer was silent for too long."""


class LostError(MapError):
    """A site no longer holds what it has stored of a run."""


class UnreachableError(UnavailableError):
    """No Scalix service answered at all."""


ERRORS: dict[StatusCode, type[ScalixError]] = {  # a subclass stands before its base
    StatusCode.INVALID_ARGUMENT: InputError,
    StatusCode.DATA_LOSS: LostError,
    StatusCode.FAILED_PRECONDITION: MapError,
    StatusCode.ALREADY_EXISTS: ConflictError,
    StatusCode.UNAUTHENTICATED: TokenError,
    StatusCode.PERMISSION_DENIED: AccessError,
    StatusCode.RESOURCE_EXHAUSTED: LimitError,
    StatusCode.DEADLINE_EXCEEDED: IdleError,
    StatusCode.UNAVAILABLE: UnavailableError,
    StatusCode.INTERNAL: ScalixError,
}
BY_NUMBER = {code.value[0]: kind for code, kind in ERRORS.items()}


def code_of(error: ScalixError) -> StatusCode:
    return next(code for code, kind in ERRORS.items() if isinstance(error, kind))


def to_message(error: ScalixError) -> common_pb2.Error:
    return common_pb2.Error(code=code_of(error).value[0], message=str(error))


def from_message(message: common_pb2.Error) -> ScalixError:
    return BY_NUMBER.get(message.code, ScalixError)(message.message)


def from_call(failure: grpc.RpcError, address: str) -> ScalixError:
    code, details = failure.code(), " ".join((failure.details() or "").split())
    if OURS in (failure.trailing_metadata() or ()):
        return ERRORS.get(code, ScalixError)(details)
    if code == StatusCode.RESOURCE_EXHAUSTED:
        return LimitError(f"{address} refused the call: {details}")
    if code == StatusCode.UNIMPLEMENTED:
        return InputError(
            f"{address} runs another service than the one asked for, or an older Scalix: check the port"
        )
    cause = tls.explain(details, address) or details.rpartition("last error: ")[2]
    return UnreachableError(f"cannot reach {address}: {cause}")
