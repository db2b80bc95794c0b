"""Runs a depth model's graphs on a Triton server. All that comes before and after them stays here."""

import hashlib
import os
from pathlib import Path

import grpc

from scalix_api.endpoint import TLS_PREFIX, is_loopback, read_pem, split_address
from scalix_api.errors import InputError, UnavailableError
from scalix_core.arrays import Array
from scalix_depth.engine import DepthEngine
from scalix_depth.model import Model, load_model, weights_path

try:
    import tritonclient.grpc as triton
    from tritonclient.utils import InferenceServerException, np_to_triton_dtype
except ImportError:
    raise InputError("Triton needs its client: run `pip install '.[triton]'` in Scalix's folder") from None

TIMEOUT_SECONDS = 20.0  # frees our thread; by default a tracker has gone on without the answer after 10
VERSION_BYTES = 4


def load_triton_engine(
    address: str, model: str | Path | None = None, seconds: float = TIMEOUT_SECONDS
) -> DepthEngine:
    """`address` is HOST:PORT or tls://HOST:PORT. Triton need not be up until the first estimate."""
    loaded = load_model(model)
    return loaded.engine(
        {
            graph: TritonRunner(address, served_name(graph), served_version(model, loaded, graph), seconds)
            for graph in loaded.graphs
        }
    )


def served_name(graph: str) -> str:
    return f"scalix-{graph}"


def served_version(spec: str | Path | None, model: Model, graph: str) -> str:
    """A checksum of the weights, at whatever precision. Every request names it, because other weights
    behind the same signature would scale each trajectory and look fine."""
    ours = None if graph == "base" else weights_path(spec)
    with (ours or model.graphs[graph]).open("rb") as file:
        return str(1 + int.from_bytes(hashlib.file_digest(file, "sha256").digest()[:VERSION_BYTES]))


class TritonRunner:
    def __init__(self, address: str, name: str, version: str, seconds: float) -> None:
        self._address, self._name, self._version = address.removeprefix(TLS_PREFIX), name, version
        self._seconds = seconds
        split_address(self._address)
        self._credentials = None
        if address.startswith(TLS_PREFIX):
            authority = os.environ.get("SCALIX_TLS_CA")
            self._credentials = grpc.ssl_channel_credentials(read_pem(authority) if authority else None)
        self._client = self._connect()

    def run(self, inputs: dict[str, Array]) -> dict[str, Array]:
        tensors = [
            triton.InferInput(name, array.shape, np_to_triton_dtype(array.dtype)).set_data_from_numpy(array)
            for name, array in inputs.items()
        ]
        try:
            result = self._client.infer(self._name, tensors, self._version, client_timeout=self._seconds)
        except InferenceServerException as error:
            self._client = self._connect()  # a new channel resolves the name again, and has no back-off
            raise UnavailableError(f"Triton at {self._address} {self._explain(error)}") from None
        response = result.get_response()
        if not response.outputs or not all(response.raw_output_contents):
            raise UnavailableError(
                f"Triton at {self._address} gave empty tensors, as its Python backend does under NumPy 2"
            )
        return {output.name: result.as_numpy(output.name) for output in response.outputs}

    def _connect(self) -> triton.InferenceServerClient:
        options = [
            ("grpc.max_receive_message_length", -1),
            ("grpc.lb_policy_name", "round_robin"),  # among the replicas that the name resolves to
            ("grpc.use_local_subchannel_pool", 1),
            ("grpc.enable_http_proxy", int(not is_loopback(self._address))),
        ]
        return triton.InferenceServerClient(self._address, creds=self._credentials, channel_args=options)

    def _explain(self, error: InferenceServerException) -> str:
        reason = " ".join(error.message().split())
        if error.status() == str(grpc.StatusCode.DEADLINE_EXCEEDED):
            return f"gave no answer within {self._seconds:g} s"
        if "unknown model" in reason:
            return (
                f"does not serve version {self._version} of {self._name}: "
                "write its repository with the same --depth-model, and restart it"
            )
        return f"failed: {reason}"
