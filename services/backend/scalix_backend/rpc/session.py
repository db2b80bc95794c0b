"""One robot's backend session, as requests and responses."""

from contextlib import ExitStack

from scalix_api.errors import InputError
from scalix_api.v1.backend_pb2 import MapRequest, MapResponse
from scalix_backend.rpc.sites import Sites
from scalix_core.messages import Frames, Keyframe, SessionInfo
from scalix_core.rpc.answers import answering
from scalix_core.rpc.checks import check_frames, check_keyframe, check_references
from scalix_core.rpc.codec import decode, encode


class MappingSession:
    def __init__(self, sites: Sites, site: str, info: SessionInfo) -> None:
        if info.references is not None:
            check_references(info.references)
        with ExitStack() as stack:
            backend = stack.enter_context(sites.use(site, create=not info.localize))
            self._session = backend.open_session(info)
            stack.callback(self._session.close)
            self._held = stack.pop_all()
        self._finished: MapResponse | None = None

    def attach(self) -> MapResponse:
        return MapResponse(takes_references=True)

    def detach(self) -> None:
        """The window stays in memory, so that a resumed run is the one it would have been."""

    def answer(self, request: MapRequest, waiting: int) -> MapResponse:
        response, kind = MapResponse(), request.WhichOneof("request")
        if kind == "finish" and self._finished is not None:
            return self._finished
        with answering("backend", kind or "unknown", response):
            if kind == "keyframe":
                keyframe = decode(Keyframe, request.keyframe)
                check_keyframe(keyframe)
                encode(self._session.add_keyframe(keyframe), response.update)
                self._finished = None
            elif kind == "finish":
                frames = decode(Frames, request.finish.frames)
                check_frames(frames)
                encode(self._session.finish(frames, request.finish.full_ba), response.result)
                self._finished = response
            elif kind != "heartbeat":
                raise InputError("an open session takes keyframe, heartbeat, finish or close")
        return response

    def close(self) -> None:
        self._held.close()
