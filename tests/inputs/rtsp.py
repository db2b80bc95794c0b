"""An RTSP camera on loopback: H.264 over RTP, interleaved in the TCP connection."""

import re
import socketserver
import struct
import threading
import time
from contextlib import contextmanager, suppress
from fractions import Fraction

import av

DESCRIPTION = (
    "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=camera\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=video 0 RTP/AVP 96\r\n"
    "a=rtpmap:96 H264/90000\r\na=fmtp:96 packetization-mode=1\r\na=control:track0\r\n"
)
FRAGMENT = 1400


@contextmanager
def rtsp_camera(images, rate=10, speed=10.0):
    """Gives the URL. Each client gets all the images, `speed` times as fast as they were shot."""
    encoder = av.CodecContext.create("libx264", "w")
    encoder.height, encoder.width = images[0].shape[:2]
    encoder.pix_fmt, encoder.time_base, encoder.thread_count = "yuv420p", Fraction(1, rate), 1
    encoder.options = {"crf": "12", "preset": "ultrafast", "tune": "zerolatency"}
    frames = [av.VideoFrame.from_ndarray(image, "bgr24") for image in images]
    for index, frame in enumerate(frames):
        frame.pts = index
    packets = [bytes(packet) for frame in [*frames, None] for packet in encoder.encode(frame)]

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            with suppress(OSError):
                while request := b"".join(iter(lambda: self.rfile.readline().strip(b"\r\n"), b"")).decode():
                    self.answer(request)
                    if request.startswith("PLAY"):
                        self.play()
                        self.connection.shutdown(1)
                        self.rfile.read()  # closing with unread reports would reset the connection
                        return

        def answer(self, request):
            body = DESCRIPTION if request.startswith("DESCRIBE") else ""
            number = re.search(r"CSeq: (\d+)", request)[1]
            transport = "Transport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n" * request.startswith("SETUP")
            head = (
                f"RTSP/1.0 200 OK\r\nCSeq: {number}\r\nSession: 1\r\n{transport}Content-Length: {len(body)}"
            )
            self.wfile.write(f"{head}\r\n\r\n{body}".encode())

        def play(self):
            sequence = 0
            for index, packet in enumerate(packets):
                payloads = [part for unit in re.split(b"\0?\0\0\1", packet)[1:] for part in _fragments(unit)]
                for place, payload in enumerate(payloads, 1):
                    marker, ticks = 0x80 * (place == len(payloads)), 5000 + index * 90000 // rate
                    rtp = struct.pack(">BBHII", 0x80, marker | 96, sequence % 65536, ticks, 1) + payload
                    self.wfile.write(struct.pack(">cBH", b"$", 0, len(rtp)) + rtp)
                    sequence += 1
                time.sleep(1 / rate / speed)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield f"rtsp://127.0.0.1:{server.server_address[1]}/camera"
        server.shutdown()


def _fragments(unit):
    if len(unit) <= FRAGMENT:
        return [unit]
    starts = range(1, len(unit), FRAGMENT)
    flags = [0x80 * (start == starts[0]) | 0x40 * (start == starts[-1]) | unit[0] & 0x1F for start in starts]
    return [
        bytes([unit[0] & 0xE0 | 28, f]) + unit[s : s + FRAGMENT] for f, s in zip(flags, starts, strict=True)
    ]
