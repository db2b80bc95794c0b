"""Writes footage in each form that users have it in."""

from fractions import Fraction

import av
import cv2
import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from scalix.readers.footage import Cut, Frame, Gap
from scalix.readers.frames import EVERYTHING, stream
from scalix.readers.source import open_footage

EPOCH = 1_700_000_000


def pictures(count, width=96, height=64, seed=0):
    """Smooth colour images that all differ, and show any turn or mirroring."""
    rng = np.random.default_rng(seed)
    return [cv2.resize(rng.integers(0, 256, (4, 6, 3), np.uint8), (width, height)) for _ in range(count)]


def read(source, selection=EVERYTHING, size=None, **choices):
    """The frames, the gaps and the warnings of an input."""
    items = list(stream(open_footage(str(source), **choices), selection, size))
    frames, gaps, cuts = ([item for item in items if isinstance(item, kind)] for kind in (Frame, Gap, Cut))
    return frames, gaps, [cut.warning for cut in cuts]


def difference(a, b):
    return np.abs(a.astype(float) - b).mean()


def same_images(frames, images):
    return len(frames) == len(images) and all(map(np.array_equal, (f.image for f in frames), images))


def cut_off(path, share):
    content = path.read_bytes()
    path.write_bytes(content[: int(len(content) * share)])


def write_video(path, images, times=None, codec="libx264rgb", pixels="bgr24", turns=0, options=None, **more):
    """Lossless by default. With `turns`, the images are stored turned, and the tag turns them back."""
    times = np.arange(len(images)) / 10 if times is None else times
    quick = {"libx264rgb": {"qp": "0", "preset": "ultrafast"}, "libx264": {"crf": "12", "preset": "veryfast"}}
    flags = {"movflags": "faststart+use_metadata_tags"} if path.suffix in (".mp4", ".mov") else {}
    with av.open(f"file:{path}", "w", options=flags) as container:
        container.metadata.update(more.get("tags", {}))
        track = container.add_stream(codec, rate=10, options=quick.get(codec, {}) | (options or {}))
        track.height, track.width = np.rot90(images[0], -turns).shape[:2]
        track.pix_fmt, track.codec_context.thread_count = pixels, 1
        if path.suffix != ".avi":
            track.codec_context.time_base = Fraction(1, 1000)
        for name, value in more.get("context", {}).items():
            setattr(track.codec_context, name, value)
        if turns:
            track.set_display_rotation(90 * turns)
        for image, time in zip(images, times, strict=True):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(np.rot90(image, -turns)), "bgr24")
            frame.pts, frame.time_base = round(time * 1000), Fraction(1, 1000)
            container.mux(track.encode(frame))
        container.mux(track.encode())
    return path


def write_folder(folder, images, names="{:06d}.png"):
    folder.mkdir(parents=True, exist_ok=True)
    for index, image in enumerate(images):
        name = names.format(index) if isinstance(names, str) else names[index]
        assert cv2.imwrite(str(folder / name), image)
    return folder


class Bag:
    """`kind` is ros1, ros1-bz2, ros1-lz4, db3, db3-file, db3-message, mcap or mcap-zstd."""

    def __init__(self, folder, kind):
        storage, _, compression = kind.partition("-")
        self.ros1 = storage == "ros1"
        self.types = get_typestore(Stores.ROS1_NOETIC if self.ros1 else Stores.ROS2_HUMBLE)
        self.path = folder / ("recording.bag" if self.ros1 else "recording")
        if self.ros1:
            self.writer = rosbag1.Writer(self.path)
            if compression:
                self.writer.set_compression(self.writer.CompressionFormat[compression.upper()])
            self.writer.chunk_threshold = 40_000
        else:
            plugin = rosbag2.StoragePlugin["SQLITE3" if storage == "db3" else "MCAP"]
            self.writer = rosbag2.Writer(self.path, version=9, storage_plugin=plugin)
            if compression:
                mode = rosbag2.CompressionMode["STORAGE" if compression == "zstd" else compression.upper()]
                self.writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
        self.connections, self.frame, self.tail = {}, "camera", b""

    def __enter__(self):
        self.writer.open()
        return self

    def __exit__(self, *_):
        self.writer.close()

    @property
    def file(self):
        return self.path if self.ros1 else next(p for p in self.path.iterdir() if p.name != "metadata.yaml")

    def image(self, topic, time, image, encoding="bgr8", padding=0, big_endian=False, stamped=True):
        rows = np.ascontiguousarray(image.byteswap() if big_endian else image).reshape(len(image), -1)
        rows = np.pad(rows.view(np.uint8), ((0, 0), (0, padding)))
        fields = *image.shape[:2], encoding, big_endian, rows.shape[1], rows.ravel()
        self._message(topic, time, "Image", fields, stamped)

    def compressed(self, topic, time, data, stated="png"):
        self._message(topic, time, "CompressedImage", (stated, np.frombuffer(data, np.uint8)))

    def info(self, topic, time, camera, focal_factor=1.0, rectified=None):
        region = self.types.types["sensor_msgs/msg/RegionOfInterest"](0, 0, 0, 0, False)
        matrix = camera.matrix * [[focal_factor, 1, 1], [1, focal_factor, 1], [1, 1, 1]]
        ideal = rectified.matrix if rectified else matrix * [[0.9, 1, 1], [1, 0.9, 1], [1, 1, 1]]
        projection = ideal @ np.eye(3, 4)
        lens = (
            "equidistant" if camera.model == "equidistant" else "plumb_bob",
            np.array(camera.distortion, float),
        )
        matrices = matrix.ravel(), np.eye(3).ravel(), projection.ravel()
        self._message(
            topic, time, "CameraInfo", (camera.height, camera.width, *lens, *matrices, 0, 0, region)
        )

    def raw(self, topic, time, kind, data):
        if topic not in self.connections:
            self.connections[topic] = self.writer.add_connection(topic, kind, typestore=self.types)
        self.writer.write(self.connections[topic], round(time * 1e6) * 1000 + 25_000_000, data)  # logged late

    def _message(self, topic, time, name, fields, stamped=True):
        types, kind = self.types.types, f"sensor_msgs/msg/{name}"
        stamp = types["builtin_interfaces/msg/Time"](*divmod(round(time * 1e6) * 1000 * stamped, 10**9))
        header = types["std_msgs/msg/Header"](*[0] * self.ros1, stamp, self.frame)
        serialise = self.types.serialize_ros1 if self.ros1 else self.types.serialize_cdr
        self.raw(topic, time, kind, bytes(serialise(types[kind](header, *fields), kind)) + self.tail)
