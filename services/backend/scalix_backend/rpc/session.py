"""One robot's backend session, as requests and responses."""

from contextlib import ExitStack

from scalix_api.codes import LostError
from scalix_api.errors import InputError, UnavailableError
from scalix_api.v1.backend_pb2 import MapRequest, MapResponse, OpenMapping
from scalix_backend.rpc.sites import NoSiteError, Sites
from scalix_core.messages import Frames, Keyframe, SessionInfo
from scalix_core.rpc.answers import answering
from scalix_core.rpc.checks import check_frames, check_keyframe, check_references
from scalix_core.rpc.codec import decode, encode
from scalix_core.rpc.roster import ROSTER


class MappingSession:
    def __init__(self, sites: Sites, opening: OpenMapping) -> None:
        site, info = opening.site, decode(SessionInfo, opening.session)
        if info.references is not None:
            check_references(info.references)
        if not info.localize:
            sites.check_writable(site)
        lost = LostError(f"the site '{site}' no longer holds this run: it was restored, deleted or replaced")
        with ExitStack() as stack:
            try:
                backend = stack.enter_context(sites.use(site, create=not (info.localize or opening.answered)))
            except NoSiteError as error:
                raise (lost if opening.answered else error) from None
            with sites.use(site, alone=True), sites.blamed_on_disk(site):
                if backend.stored_keyframes(info) < opening.answered:
                    raise lost
                self._session = backend.open_session(info)
            stack.callback(self._session.close)
            self._sites, self._site, self._backend = sites, site, backend
            self._check_site()
            self._robot = stack.enter_context(ROSTER.present("backend", site, info.robot))
            self._held = stack.pop_all()
        self._finished: MapResponse | None = None

    @property
    def outdated(self) -> bool:
        return self._backend.closed or self._backend.store.replaced

    def attach(self) -> MapResponse:
        return MapResponse(takes_references=True)

    def detach(self) -> None:
        """The window stays in memory, so that a resumed run is the one it would have been."""

    def answer(self, request: MapRequest, waiting: int) -> MapResponse:
        response, kind = MapResponse(), request.WhichOneof("request")
        if kind == "finish" and self._finished is not None:
            return self._finished
        self._check_site()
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
        self._check_site()
        self._robot.keyframes += response.HasField("update")
        return response

    def close(self) -> None:
        self._held.close()

    def _check_site(self) -> None:
        """Ends the stream. The tracker keeps what has no answer, and sends it to the site as it then is."""
        if self.outdated:
            raise UnavailableError(f"the site '{self._site}' is being loaded anew")
        if failure := self._session.journal.failure:
            self._sites.check_writable(self._site, failure)
