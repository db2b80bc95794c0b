"""Answers depth requests with any `DepthEngine`."""

import logging
import time
from collections.abc import Callable, Iterator

import grpc
import numpy as np

from scalix_api.errors import InputError, UnavailableError
from scalix_api.v1 import depth_pb2, depth_pb2_grpc
from scalix_core.camera import Camera
from scalix_core.messages import DepthEstimate, DepthRequest
from scalix_core.rpc.answers import answering
from scalix_core.rpc.call import Call, Inbox
from scalix_core.rpc.checks import check_depth, check_depth_request
from scalix_core.rpc.codec import decode, encode
from scalix_core.rpc.logs import log
from scalix_depth.engine import DepthEngine

RETRY_SECONDS = 1.0
WARM_UP_CAMERA = Camera.from_focal(640, 480, 500.0)


class DepthService:
    names: tuple[str, ...] = ("scalix_api.v1.DepthService",)

    def __init__(self, load: Callable[[], DepthEngine]) -> None:
        self._load = load

    def register(self, server: grpc.Server) -> None:
        depth_pb2_grpc.add_DepthServiceServicer_to_server(self, server)

    def warm_up(self) -> None:
        """Waits for a model that is out of reach: Triton may start after us."""
        noise = np.random.default_rng(0).integers(
            0, 256, (WARM_UP_CAMERA.height, WARM_UP_CAMERA.width), np.uint8
        )
        said = None
        while True:
            try:
                self._engine = self._load()
                self._estimate(DepthRequest(noise, WARM_UP_CAMERA, 0.0))
                return
            except UnavailableError as error:
                if said != (said := str(error)):
                    log("waiting for the depth model", logging.WARNING, reason=said)
                time.sleep(RETRY_SECONDS)

    def close(self) -> None:
        """It holds nothing."""

    def Estimate(self, inbox: Inbox, _: Call) -> Iterator[depth_pb2.EstimateResponse]:
        for message in inbox:
            response = depth_pb2.EstimateResponse()
            with answering("depth", "estimate", response):
                request = decode(DepthRequest, message)
                check_depth_request(request)
                encode(self._estimate(request), response.estimate)
            yield response

    def _estimate(self, request: DepthRequest) -> DepthEstimate:
        estimate = self._engine.estimate(request)
        try:
            check_depth(estimate)
        except InputError as error:  # the model's fault, not the caller's
            raise UnavailableError(f"the depth model's answer is unusable: {error}") from None
        return estimate
