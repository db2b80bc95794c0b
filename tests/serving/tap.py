"""Stands between a caller and a real service: notes the requests, and can answer as the first release did."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import grpc

from scalix_api.endpoint import Endpoint
from scalix_api.v1 import backend_pb2_grpc, tracker_pb2_grpc
from scalix_core.rpc.server import OPTIONS


class Tap:
    def __init__(self, target, older=False):
        self.requests, self.older = [], older
        self._channel = Endpoint(target).channel()
        self._server = grpc.server(ThreadPoolExecutor(8), options=OPTIONS)
        backend_pb2_grpc.add_BackendServiceServicer_to_server(self, self._server)
        tracker_pb2_grpc.add_TrackerServiceServicer_to_server(self, self._server)
        self.address = f"127.0.0.1:{self._server.add_insecure_port('127.0.0.1:0')}"
        self._server.start()

    def Map(self, requests, context):
        for response in self._forward(
            backend_pb2_grpc.BackendServiceStub(self._channel).Map, requests, context
        ):
            response.takes_references &= not self.older
            yield response

    def Track(self, requests, context):
        stub = tracker_pb2_grpc.TrackerServiceStub(self._channel)
        for response in self._forward(stub.Track, requests, context):
            if self.older and response.HasField("opened"):
                response.opened.ClearField("takes_references")
                response.opened.ClearField("revision")
            response.unstored *= not self.older
            yield response

    def _forward(self, method, requests, context):
        def noted():
            with suppress(grpc.RpcError):
                for request in requests:
                    self.requests.append(request)
                    yield request

        call = method(noted())
        context.add_callback(call.cancel)
        try:
            yield from call
        except grpc.RpcError as failure:
            context.set_trailing_metadata(failure.trailing_metadata() or ())
            context.abort(failure.code(), failure.details())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._server.stop(0).wait()
        self._channel.close()
