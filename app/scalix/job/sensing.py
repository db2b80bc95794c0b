"""Gathers what a run is told about its scale: the flags, the logs, and the telemetry in its video."""

from dataclasses import dataclass, field, replace

import numpy as np

from scalix.job.options import Options
from scalix.job.privacy import placeless
from scalix.readers.footage import Footage
from scalix.sensors import Log, read_imu_calibration, read_log, read_telemetry
from scalix.sensors.log import NAMES
from scalix.writers.world_frame import ENU
from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.geometry import pose
from scalix_core.references import CAMERA_HEIGHT, GPS, IMU, MARKER, ImuCalibration, References, Samples

QUARTER_TURN = pose(
    np.array([[0.0, 1, 0], [-1, 0, 0], [0, 0, 1]]), np.zeros(3)
)  # anticlockwise, of a picture


@dataclass(frozen=True)
class Sensing:
    references: References = field(default_factory=References)
    samples: Samples = field(default_factory=Samples)  # on the frames' clock, as far as that is known
    kinds: tuple[str, ...] = ()  # of every reference given
    asked: bool = False  # whether any came from a flag, and not from the video unasked
    private: bool = False  # the GPS was not asked for, so its track has been moved away from its place
    notes: tuple[str, ...] = ()


def gather(footage: Footage, options: Options) -> Sensing:
    named = {kind: source for kind in NAMES if (source := getattr(options, kind)) is not None}
    if named and footage.live:
        raise InputError(f"--{next(iter(named))} is a log for a recording, and {footage.name} is live")
    logs = {kind: read_log(kind, source, footage.name, options.camera_name) for kind, source in named.items()}
    own = {kind: log for kind, log in _telemetry(footage, options).items() if kind not in logs}
    logs |= own
    if options.frame == ENU and GPS not in logs and options.map is None and options.site is None:
        raise InputError("--frame enu needs positions on the Earth: give --gps, or use --frame level")
    calibration = _calibration(logs.get(IMU), footage, options)

    private = GPS in own and options.frame != ENU
    notes = [_found(own, private)] if own else []
    if calibration and calibration.camera_T_imu is not None and (footage.mirrored or footage.view):
        calibration = replace(calibration, camera_T_imu=None)
        notes.append("The picture is mirrored or cut from a sphere, so the IMU's given mounting is not used.")
    rows = {}
    for kind, log in logs.items():
        rows[kind], shift_notes = _beside_frames(kind, log, footage)
        notes += [*log.notes, *shift_notes]
    if private:
        rows[GPS] = placeless(rows[GPS])
    lengths = [kind for kind in (CAMERA_HEIGHT, MARKER) if getattr(options, kind) is not None]
    return Sensing(
        References(options.camera_height, options.marker, calibration),
        Samples(**rows),
        kinds=(*lengths, *logs),
        asked=bool(lengths or named or options.imu_calibration or options.frame == ENU),
        private=private,
        notes=tuple(dict.fromkeys(notes)),
    )


def _telemetry(footage: Footage, options: Options) -> dict[str, Log]:
    log = None if options.no_telemetry or footage.live or not footage.file else read_telemetry(footage.file)
    return {kind: log for kind in NAMES if log is not None and len(getattr(log.samples, kind))}


def _found(own: dict[str, Log], private: bool) -> str:
    sensors = " and ".join(f"{NAMES[k]} ({len(getattr(log.samples, k)):,} samples)" for k, log in own.items())
    privacy = " No position on the Earth is written or sent without --frame enu." if private else ""
    return f"The video holds its own {sensors}, which the scale can draw on.{privacy} See --no-telemetry."


def _calibration(log: Log | None, footage: Footage, options: Options) -> ImuCalibration | None:
    if log is None:
        if options.imu_calibration is not None:
            raise InputError("--imu-calibration needs an IMU's samples: give --imu")
        return None
    found = log.calibration
    if options.imu_calibration is not None:
        found = read_imu_calibration(options.imu_calibration, options.camera_name)
    if found is None or found.camera_T_imu is None:
        return found
    upright_T_stored = np.linalg.matrix_power(QUARTER_TURN, footage.turns % 4)
    return replace(found, camera_T_imu=upright_T_stored @ found.camera_T_imu)


def _beside_frames(kind: str, log: Log, footage: Footage) -> tuple[Array, list[str]]:
    """The rows. A log that misses the footage altogether is on another clock, and is moved to meet it."""
    rows, notes = getattr(log.samples, kind).copy(), []
    first, last = rows[[0, -1], 0]
    if log.clock == "video":
        rows[:, 0] += footage.origin
    elif last < footage.origin or first > footage.origin + (footage.duration or last - first):
        created = footage.clock.created
        dated = log.clock == "utc" and created is not None and first <= created <= last
        shift = footage.origin - (created if dated and created else first)
        rows[:, 0] += shift
        notes.append(
            f"The {NAMES[kind]} log is on another clock, and is moved by {shift:+,.3f} s to "
            f"{'the date in the video' if dated else 'start with the footage'}. "
            "What is left of the offset is sought in the motion."
        )
    return rows, notes
