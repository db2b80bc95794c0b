"""A web server on loopback, for one file."""

import re
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@contextmanager
def served(content, ranges=True, length=True, login=None):
    """Gives the file's URL. Without `length`, it is sent as a camera sends what has no end."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if login and self.headers["Authorization"] != f"Basic {login}":
                self.send_response(401)
                self.send_header("WWW-Authenticate", 'Basic realm="videos"')
                self.send_header("Content-Length", "0")
                return self.end_headers()
            wanted = re.match(r"bytes=(\d+)-(\d*)", self.headers["Range"] or "") if ranges else None
            start, end = (int(wanted[1]), int(wanted[2] or len(content)) + 1) if wanted else (0, None)
            part = content[start:end]
            self.send_response(206 if wanted else 200)
            if wanted:
                self.send_header("Content-Range", f"bytes {start}-{start + len(part) - 1}/{len(content)}")
            if length:
                self.send_header("Content-Length", str(len(part)))
            self.end_headers()
            with suppress(ConnectionError):  # FFmpeg hangs up to ask for another part
                self.wfile.write(part)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/video"
        finally:
            server.shutdown()
