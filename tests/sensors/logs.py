"""Small logs in each format, made to its documentation."""

import struct
from fractions import Fraction

import av
import numpy as np

from scalix.sensors import read_log

EPOCH = 1710670500  # 2024-03-17 10:15:00 UTC
TIMES = np.arange(40) / 100
IMU = np.column_stack(
    [TIMES, np.outer(np.sin(TIMES * 9), [0.1, -0.2, 0.3]), TIMES, 2 * TIMES, np.full(40, 9.8)]
)
FIXES = np.array(
    [[second, -33.5 + second * 9e-5, 151.25, 120 + second / 2] for second in range(12)]
)  # 10 m/s north
GPX = """<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1" xmlns:g="urn:extension">
<metadata><time>2020-01-01T00:00:00Z</time></metadata>
<wpt lat="1" lon="2"><time>2024-03-17T10:14:00Z</time></wpt>
<trk><trkseg>
<trkpt lon="151.25" lat="-33.5"><ele>120</ele><time>2024-03-17T10:15:00Z</time><hdop>2</hdop></trkpt>
<trkpt lat="-33.4" lon="151.5"><time>2024-03-17T12:15:01.5+02:00</time>
  <extensions><g:TrackPointExtension><g:speed>3.5</g:speed></g:TrackPointExtension></extensions></trkpt>
</trkseg><trkseg>
<trkpt lat="5" lon="5"><time>2024-03-17T10:15:02Z</time><fix>none</fix></trkpt>
<trkpt lat="-33.3" lon="151.75"><ele>0</ele><time>2024-03-17T10:15:03Z</time><fix>2d</fix></trkpt>
</trkseg></trk></gpx>
"""
CAMCHAIN = """cam0:
  T_cam_imu:
  - [0, -1, 0, 0.1]
  - [0, 0, -1, 0.2]
  - [1, 0, 0, 0.3]
  - [0, 0, 0, 1]
  timeshift_cam_imu: 0.005
cam1:
  T_cam_imu: [[1, 0, 0, -0.1], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
  timeshift_cam_imu: -0.002
"""
NOISE = "accelerometer_noise_density: 2.0e-3\ngyroscope_noise_density: 1e-4\n"


def table(headings, rows, separator=","):
    lines = [separator.join(f"{v:.15g}" if isinstance(v, float) else str(v) for v in row) for row in rows]
    return "\n".join([headings, *lines, ""])


def read(folder, kind, content, name="log.txt"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_log(kind, folder / name)


def subtitles(*texts, step=1.0):
    def clock(seconds):
        return f"00:00:{seconds:06.3f}".replace(".", ",")

    return "".join(
        f"{i + 1}\n{clock(i * step)} --> {clock((i + 1) * step)}\n{text}\n\n" for i, text in enumerate(texts)
    )


def item(key, letter, size, data):
    return struct.pack(">4scBH", key, letter, size, len(data) // size) + data + bytes(-len(data) % 4)


def nest(key, *items):
    return item(key, b"\0", 4, b"".join(items))


def payload(second, stamps=True, nine=False, fix=3):
    """A second of a GoPro whose gyroscope reads the time, and whose frames start 0.08 s into its clock."""

    def stream(delay, *items):
        stamp = item(b"STMP", b"J", 8, struct.pack(">Q", round((second + 0.08 + delay) * 1e6)))
        return nest(b"STRM", stamp * stamps, *items)

    def inertial(key, rows):
        about = item(b"ORIN", b"c", 3, b"zxY"), item(b"SCAL", b"s", 2, struct.pack(">h", 1000))
        return stream(
            0.01, *about, item(key, b"s", 6, np.round(np.multiply(rows, 1000)).astype(">i2").tobytes())
        )

    place = struct.pack(">5i", -335000000, 1512500000 + second, 120000, 1500, 160)
    scale = [10**7, 10**7, 1000, 1000, 100]
    if nine:
        gps = (
            item(b"TYPE", b"c", 1, b"lllllllSS"),
            item(b"GPS9", b"?", 32, (place + struct.pack(">2i2H", 8842, 0, 200, fix)) * 2),
        )
        scale += [1, 1000, 100, 1]
    else:
        quality = (
            item(b"GPSF", b"L", 4, struct.pack(">I", fix)),
            item(b"GPSP", b"S", 2, struct.pack(">H", 200)),
        )
        gps = *quality, item(b"GPS5", b"l", 20, place * 2)
    return nest(
        b"DEVC",
        inertial(b"ACCL", [[-9.8, -1, 2]] * 10),
        inertial(b"GYRO", [[0, 0, second + 0.01 + i / 20] for i in range(20)]),
        stream(0, item(b"SHUT", b"f", 4, struct.pack(">f", 0.001))),
        stream(0.1, item(b"SCAL", b"l", 4, np.array(scale, ">i4").tobytes()), *gps),
    )


def write_movie(path, texts=()):
    """A few blank frames, with a subtitle each second."""
    with av.open(path, "w") as movie:
        video = movie.add_stream("mpeg4", rate=1, width=32, height=32)
        track = movie.add_mux_stream("mov_text") if texts else None
        for second in range(max(2, len(texts))):
            frame = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8), "bgr24")
            movie.mux(video.encode(frame))
            if texts:
                packet = av.Packet(struct.pack(">H", len(texts[second])) + texts[second].encode())
                packet.stream, packet.time_base = track, Fraction(1)
                packet.pts, packet.dts, packet.duration = second, second, 1
                movie.mux(packet)
        movie.mux(video.encode())
    return path
