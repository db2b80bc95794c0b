"""`python -m scalix.view SERVER SITE` watches a site without being one of its robots."""

import argparse
import sys
import threading
from contextlib import closing, suppress
from pathlib import Path

from scalix_api.errors import ScalixError


def watch(server: str, name: str, out: Path, *, token: str | None = None, ca: Path | None = None) -> None:
    from scalix.view.site import SiteDrawing
    from scalix.view.window import Window
    from scalix_api.site import Site

    site = Site(server, name, token=token, ca=ca)
    site.describe()  # a wrong address, name or token is an error now, and not an empty window
    with closing(Window(out, images=False)) as window, closing(SiteDrawing(window, site)):
        print(f"Watching {name}. Stop with Ctrl-C.", file=sys.stderr)
        threading.Event().wait()


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m scalix.view", description="Watch a site live in Rerun.")
    parser.add_argument("server", help="HOST:PORT. SCALIX_TOKEN and SCALIX_TLS_CA are read")
    parser.add_argument("site")
    parser.add_argument("--out", type=Path, default=Path(), help="where view.rrd goes if there is no display")
    arguments = parser.parse_args()
    try:
        with suppress(KeyboardInterrupt):
            watch(arguments.server, arguments.site, arguments.out)
    except (ScalixError, OSError) as error:
        sys.exit(f"error: {error}")
