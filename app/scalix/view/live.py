"""What `--view` opens."""

from pathlib import Path
from typing import TYPE_CHECKING

from scalix_core.arrays import Array
from scalix_core.messages import KeyframeView, TrackResult
from scalix_core.results import RunResult

if TYPE_CHECKING:
    from scalix.view.site import SiteDrawing


class LiveView:
    """Call it from one thread. Without a display it records to `view.rrd` in `out`."""

    def __init__(self, out: Path) -> None:
        from scalix.view.run import RunDrawing
        from scalix.view.window import Window

        self._window = Window(out, images=True)
        self._run = RunDrawing(self._window)
        self._site: SiteDrawing | None = None

    def watch(self, server: str, site: str, *, token: str | None = None, tls_ca: Path | None = None) -> None:
        """Also show the site's other robots and maps."""
        from scalix.view.site import SiteDrawing
        from scalix_api.site import Site

        self._site = SiteDrawing(self._window, Site(server, site, token=token, ca=tls_ca))

    def add_frame(self, image: Array, result: TrackResult) -> None:
        self._run.add_frame(image, result)

    def add_keyframe(self, view: KeyframeView) -> None:
        self._run.add_keyframe(view)

    def finish(self, result: RunResult) -> None:
        self._run.finish(result)

    def close(self) -> None:
        if self._site is not None:
            self._site.close()
        self._window.close()
