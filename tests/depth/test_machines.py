"""Machines that are not as they should be: a damaged download, and a GPU build without a GPU."""

import hashlib
import os
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import onnxruntime
import pytest

from scalix_depth.network import precision
from tests.depth.toys import python

CONTENT = b"whole weights"
FETCH = """
import sys; from pathlib import Path; from scalix_depth.network.download import hub_file
print(hub_file("some/model", "weights.bin", Path(sys.argv[1]), lambda path: b"whole" in path.read_bytes()))
"""


class Hub(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.send_response(200)
        self.send_header("X-Repo-Commit", "a" * 40)
        self.send_header("ETag", hashlib.sha256(CONTENT).hexdigest())
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()

    def do_GET(self):
        self.do_HEAD()
        self.wfile.write(CONTENT)


@pytest.fixture
def hub():
    with HTTPServer(("127.0.0.1", 0), Hub) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.slow
def test_a_damaged_file_in_the_hubs_cache_is_mended(hub, tmp_path):
    env = os.environ | {"HF_ENDPOINT": hub, "HF_HUB_CACHE": str(tmp_path), "HF_HUB_OFFLINE": "0"}
    env |= {"NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1", "HF_HUB_DISABLE_IMPLICIT_TOKEN": "1"}
    supplied = tmp_path / "supplied.bin"
    link = tmp_path / python(FETCH, supplied, env=env).stdout.strip()
    for deleted in (False, True):  # deleting what the cache shows leaves the bytes behind it
        link.write_bytes(b"damaged bytes")
        if deleted:
            link.unlink()
        assert python(FETCH, supplied, env=env).returncode == 0
        assert link.read_bytes() == CONTENT

    link.write_bytes(b"damaged bytes")
    offline = env | {"HF_HUB_OFFLINE": "1"}
    assert f"save it as {supplied}" in python(FETCH, supplied, env=offline).stderr
    supplied.write_bytes(CONTENT)
    assert python(FETCH, supplied, env=offline).stdout.strip() == str(supplied)


@pytest.mark.filterwarnings("ignore:Specified provider")
@pytest.mark.skipif(precision.CUDA in onnxruntime.get_available_providers(), reason="CUDA may work here")
def test_cuda_that_is_listed_and_does_not_work_gets_the_integer_graph(monkeypatch, caplog):
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: [precision.CUDA, precision.CPU])
    monkeypatch.setattr(precision, "providers", precision.providers.__wrapped__)
    assert precision.best_precision() is not precision.Precision.FLOAT
    assert "runs on the CPU" in caplog.text
