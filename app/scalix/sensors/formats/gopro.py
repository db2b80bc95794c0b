"""The IMU and the GPS in a GoPro's video."""

from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from itertools import islice

import numpy as np

from scalix.sensors.formats import gpmf
from scalix.sensors.log import Log, check_count, dop_sigma, log_of, resampled
from scalix.sensors.source import Source
from scalix.sensors.tracks import Packet, is_movie, packets
from scalix_core.arrays import Array
from scalix_core.references import GPS, IMU

WIDTHS = {b"GYRO": 3, b"ACCL": 3, b"GPS5": 5, b"GPS9": 9}  # numbers in a sample
PROBED_PACKETS = 100  # the time code and the track for repairs come first
LARGEST_LAG = 0.25  # seconds between a payload's time and that of its first sample
RATE_JITTER = 0.15  # relative, between payloads


@dataclass(frozen=True)
class Block:
    """One sensor's samples in one payload, which lasts about a second."""

    start: float  # seconds after the first frame, of the payload
    duration: float
    stamp: float  # seconds on the camera's clock, of the first sample; NaN on early models
    values: Array


def recognises(source: Source) -> bool:
    if not is_movie(source.path):
        return False
    with closing(packets(source.path, "data")) as found:
        return any(packet.data.startswith(b"DEVC") for packet in islice(found, PROBED_PACKETS))


def read(source: Source, kind: str) -> Log:
    return parse(packets(source.path, "data"), kind)


def parse(payloads: Iterable[Packet], kind: str) -> Log:
    keys = (b"GYRO", b"ACCL") if kind == IMU else (b"GPS9", b"GPS5")
    blocks: dict[bytes, list[Block]] = {key: [] for key in keys}
    counts, origin = dict.fromkeys(keys, 0), np.nan
    for packet in payloads:
        for stream in gpmf.streams(packet.data):
            stamp = gpmf.number(stream, b"STMP") / 1e6
            if b"SHUT" in stream and np.isnan(
                origin
            ):  # an exposure for each frame, so its stamp is the frame's
                origin = stamp - packet.start
            for key in (key for key in keys if key in stream):
                if len(values := gpmf.scaled(stream, key)) and values.shape[1] == WIDTHS[key]:
                    values = _along_xyz(stream, values) if kind == IMU else _fixes(stream, values)
                    blocks[key].append(Block(packet.start, packet.duration, stamp, values))
                    counts[key] += len(values)
                    check_count(counts[key])
    first, second = (_timed(blocks[key], origin, 3 if kind == IMU else 6) for key in keys)
    if kind == IMU:
        rows = np.column_stack([first, resampled(first[:, 0], second)])
        return log_of(IMU, rows, clock="video")
    return log_of(GPS, first if len(first) else second, clock="video")


def _along_xyz(stream: gpmf.Stream, values: Array) -> Array:
    """Each model stores the axes in another order. A small letter names a reversed axis."""
    order = stream[b"ORIN"].text if b"ORIN" in stream else ""
    if sorted(order.upper()) != ["X", "Y", "Z"]:
        return values
    return (values * [1 if letter.isupper() else -1 for letter in order])[:, np.argsort(list(order.upper()))]


def _fixes(stream: gpmf.Stream, values: Array) -> Array:
    """GPS9 adds the date, the time, the dilution and the kind of fix to GPS5's place and two speeds."""
    shared = gpmf.number(stream, b"GPSP") / 100, gpmf.number(stream, b"GPSF")
    dilution, fix = (
        values[:, 7:].T if values.shape[1] == WIDTHS[b"GPS9"] else np.tile(shared, (len(values), 1)).T
    )
    rows = np.column_stack([values[:, :3], dop_sigma(dilution), np.full(len(values), np.nan), values[:, 3]])
    rows[fix < 3, 2] = np.nan
    rows[fix < 2] = np.nan
    return rows


def _timed(blocks: list[Block], origin: float, width: int) -> Array:
    """Rows that begin with their seconds after the first frame."""
    if not blocks:
        return np.empty((0, 1 + width))
    counts = np.array([len(block.values) for block in blocks])
    starts = np.array([block.start for block in blocks])
    stamped = np.array([block.stamp for block in blocks]) - origin
    # A payload holds what had arrived, so its count jitters, while the sensor's rate is steady.
    before = np.cumsum(counts) - counts
    steady = np.polyval(np.polyfit(before, starts, 1), before) if len(blocks) > 2 else starts
    starts = next((each for each in (stamped, steady) if np.all(np.abs(each - starts) < LARGEST_LAG)), starts)
    periods = np.append(np.diff(starts), blocks[-1].duration) / counts
    usual = np.median(periods[:-1] if len(blocks) > 1 else periods)
    periods[np.abs(periods / usual - 1) > RATE_JITTER] = usual  # a payload is missing after this one
    periods[-1] = usual
    times = np.repeat(starts, counts) + np.repeat(periods, counts) * (
        np.arange(counts.sum()) - np.repeat(before, counts)
    )
    return np.column_stack([times, np.concatenate([block.values for block in blocks])])
