"""The size that an image's header declares: a small file can hold a huge picture."""

import io
import re
import struct
from collections.abc import Callable
from contextlib import suppress

Size = tuple[int, int]

JPEG_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}  # the others in that range are tables
JPEG_SEGMENT = re.compile(rb"\xff[\xc0-\xcf\xd9-\xfe]")  # decoders pass over whatever lies between segments
MOST_SEGMENTS = 65_536  # before a JPEG's frame, or tags of a TIFF
TIFF_WIDTH, TIFF_HEIGHT = 256, 257
TIFF_INTEGERS = {1: "B", 3: "H", 4: "I", 6: "b", 8: "h", 9: "i", 16: "Q", 17: "q"}
TEXT_HEADER_BYTES = 65_536
RARE_KINDS = {"AVIF", "GIF", "JPEG2000", "SUN"}  # by Pillow's names


def declared_size(data: bytes) -> Size | None:
    """Width and height, or None if this is no image that we know."""
    reader = next((reader for start, reader in HEADERS.items() if re.match(start, data, re.DOTALL)), _other)
    try:
        return reader(data)
    except (struct.error, LookupError, ValueError, OverflowError):
        return None


def _png(data: bytes) -> Size:
    return struct.unpack_from(">II", data, 16)


def _jpeg(data: bytes) -> Size | None:
    at = 2
    for _ in range(MOST_SEGMENTS):
        if not (segment := JPEG_SEGMENT.search(data, at)):
            break
        length, height, width = struct.unpack_from(">HxHH", data, segment.end())
        if segment[0][1] in JPEG_FRAMES:
            return width, height
        at = segment.end() + length
    return None


def _bmp(data: bytes) -> Size:
    width, height = struct.unpack_from("<HH" if data[14] == 12 else "<ii", data, 18)
    return abs(width), abs(height)  # a negative height means that the rows run downwards


def _tiff(data: bytes) -> Size:
    order = "<" if data.startswith(b"II") else ">"
    offset, counter = ("Q", "Q") if b"+" in data[2:4] else ("I", "H")  # BigTIFF, or the classic kind
    word = struct.calcsize(offset)
    (at,) = struct.unpack_from(order + offset, data, word)
    (count,) = struct.unpack_from(order + counter, data, at)
    sides = {TIFF_WIDTH: 0, TIFF_HEIGHT: 0}
    for index in range(min(count, MOST_SEGMENTS)):
        entry = at + struct.calcsize(counter) + index * (4 + 2 * word)
        tag, kind = struct.unpack_from(f"{order}HH", data, entry)
        if tag in sides:
            (side,) = struct.unpack_from(order + TIFF_INTEGERS[kind], data, entry + 4 + word)
            sides[tag] = max(sides[tag], side)
    return sides[TIFF_WIDTH], sides[TIFF_HEIGHT]


def _webp(data: bytes) -> Size:
    if data[12:16] == b"VP8X":
        return int.from_bytes(data[24:27], "little") + 1, int.from_bytes(data[27:30], "little") + 1
    if data[12:16] == b"VP8L":
        (bits,) = struct.unpack_from("<I", data, 21)
        return (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1
    width, height = struct.unpack_from("<HH", data, 26)
    return width & 0x3FFF, height & 0x3FFF


def _netpbm(data: bytes) -> Size:
    width, height = re.findall(rb"\d+", re.sub(rb"#[^\r\n]*", b"", data[2:TEXT_HEADER_BYTES]))[:2]
    return int(width), int(height)


def _radiance(data: bytes) -> Size:
    height, width = re.findall(rb"\n-Y *(\d+) *\+X *(\d+)", data[:TEXT_HEADER_BYTES])[0]
    return int(width), int(height)


def _other(data: bytes) -> Size | None:
    """The rarer kinds that OpenCV decodes."""
    from PIL import Image

    Image.init()
    for kind in RARE_KINDS & Image.OPEN.keys():
        # Not `Image.open`, which warns of a large picture. Each kind has its own errors for "not mine".
        with suppress(Exception):
            return Image.OPEN[kind][0](io.BytesIO(data), "").size
    return None


HEADERS: dict[bytes, Callable[[bytes], Size | None]] = {
    rb"\x89PNG.{8}IHDR": _png,
    rb"\xff\xd8": _jpeg,
    rb"BM": _bmp,
    rb"II[*+]\0|MM\0[*+]": _tiff,
    rb"RIFF.{4}WEBP": _webp,
    rb"P[1-7fF]\s": _netpbm,
    rb"#\?R": _radiance,
}
