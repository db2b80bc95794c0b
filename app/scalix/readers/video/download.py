"""Fetches a whole recording, for a server that cannot send the part that FFmpeg asks for."""

import atexit
import base64
import shutil
import tempfile
import urllib.parse
import urllib.request
from http.client import HTTPException
from pathlib import Path

from scalix.readers.video.container import NETWORK_TIMEOUT, Source
from scalix_api.errors import InputError

BLOCK_BYTES = 2**20


def downloaded(source: Source, size: int) -> Source:
    """A copy of at most `size` bytes, in a temporary folder that lasts as long as the process."""
    folder = tempfile.mkdtemp(prefix="scalix-video-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    if size > shutil.disk_usage(folder).free:
        raise InputError(
            f"{source.name} must be downloaded whole, and the temporary folder has no room for it"
        )
    path = Path(folder, "video")
    try:
        with (
            urllib.request.urlopen(_request(source.address), timeout=NETWORK_TIMEOUT) as answer,
            path.open("wb") as file,
        ):
            while block := answer.read(min(BLOCK_BYTES, size - file.tell())):
                file.write(block)
    except (OSError, HTTPException, ValueError) as error:  # whose own text may quote the address
        reason = getattr(error, "strerror", None) or "the transfer failed"
        raise InputError(f"cannot download {source.name}: {reason}") from None
    return Source(f"file:{path}", source.name)


def _request(address: str) -> urllib.request.Request:
    url = urllib.parse.urlsplit(address)
    login, _, host = url.netloc.rpartition("@")
    request = urllib.request.Request(
        urllib.parse.quote(url._replace(netloc=host).geturl(), "%/:?=&+,;@[]!$'()*~")
    )
    if login:
        secret = base64.b64encode(urllib.parse.unquote_to_bytes(login)).decode()
        request.add_unredirected_header("Authorization", f"Basic {secret}")
    return request
