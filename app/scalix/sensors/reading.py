"""Tells which format a log has, and reads it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from scalix.readers import listing
from scalix.sensors.formats import bag, csv, dji, euroc, gopro, gpx, kitti
from scalix.sensors.log import NAMES, Log, named
from scalix.sensors.proofs import proven_imu
from scalix.sensors.source import Source, locate
from scalix.sensors.tracks import is_movie
from scalix_api.errors import InputError
from scalix_core.references import GPS, IMU, ODOMETRY, Samples


@dataclass(frozen=True)
class Format:
    name: str
    kinds: tuple[str, ...]
    recognises: Callable[[Source], bool]  # by the content, never by the extension alone
    read: Callable[[Source, str], Log]


FORMATS = (  # the first that recognises a log reads it
    Format("a bag", (IMU, GPS, ODOMETRY), bag.recognises, bag.read),
    Format("KITTI's oxts", (IMU, GPS, ODOMETRY), kitti.recognises, kitti.read),
    Format("EuRoC's imu0", (IMU,), euroc.recognises, euroc.read),
    Format("a GoPro's video", (IMU, GPS), gopro.recognises, gopro.read),
    Format("DJI's subtitles", (GPS,), dji.recognises, dji.read),
    Format("GPX", (GPS,), gpx.recognises, gpx.read),
    Format("CSV", (IMU, GPS, ODOMETRY), csv.recognises, csv.read),
)


def read_log(
    kind: str, source: str | Path, footage: str | Path | None = None, camera_name: str | None = None
) -> Log:
    """The samples of one kind of sensor. `source` is a file, a folder, BAG:TOPIC, or a topic of `footage`."""
    try:
        return _read(locate(source, footage, camera_name), kind)
    except InputError as error:
        said = str(error).removeprefix(f"{source} ")
        raise InputError(f"{NAMES[kind]} log {source}: {'it ' * (said != str(error))}{said}") from None


def read_telemetry(video: str | Path) -> Log | None:
    """The IMU and GPS that a camera put in its video, or in subtitles beside it. None if there are none."""
    video = Path(video)
    if not (video.is_file() and is_movie(video)):
        return None
    subtitles = listing.child(video.parent, f"{video.stem.lower()}.srt")
    imu = _if_any(video, IMU)
    gps = _if_any(video, GPS) or (subtitles and _if_any(subtitles, GPS))
    logs = [log for log in (imu, gps) if log]
    notes = dict.fromkeys(note for log in logs for note in log.notes)
    return Log(Samples.join([log.samples for log in logs]), "video", tuple(notes)) if logs else None


def _if_any(path: Path, kind: str) -> Log | None:
    """The user did not ask for it, so a fault in it must not stop the run."""
    try:
        source = Source(path)
        return _read(source, kind) if gopro.recognises(source) or dji.recognises(source) else None
    except (InputError, OSError):
        return None


def _read(source: Source, kind: str) -> Log:
    found = next((each for each in FORMATS if each.recognises(source)), None)
    if found is None and is_movie(source.path):
        raise InputError("it is a video with no telemetry of GoPro's or DJI's")
    if found is None:
        raise InputError(f"it is none of: {', '.join(each.name for each in FORMATS if kind in each.kinds)}")
    if kind not in found.kinds:
        raise InputError(
            f"it is {found.name}, which gives only {' and '.join(map(NAMES.__getitem__, found.kinds))}"
        )
    with np.errstate(all="ignore"):  # whatever is not finite is left out afterwards
        log = found.read(source, kind)
        if kind == IMU:
            rows, notes = proven_imu(log.samples.imu)
            log = replace(log, samples=Samples(imu=rows), notes=(*log.notes, *notes))
    return named(log, source.topic or source.path.resolve().name)
