"""Everything a user can ask of a run, apart from the footage itself."""

import math
from dataclasses import dataclass
from pathlib import Path

from scalix.readers.frames import EVERYTHING, Selection
from scalix.writers.world_frame import CAMERA, FRAMES
from scalix_api.errors import InputError
from scalix_api.limits import check_name
from scalix_api.references import MAX_MAGNITUDE


@dataclass(frozen=True)
class Options:
    """Each field is the flag of `scalix run` with the same name."""

    out: Path = Path("out")
    camera: Path | None = None
    camera_name: str | None = None
    focal: float | None = None
    fov: float | None = None
    selection: Selection = EVERYTHING
    paced: bool = False
    mask: Path | None = None
    truth: Path | None = None
    config: Path | None = None
    overrides: tuple[str, ...] = ()
    depth_model: str | None = None
    depth_dir: Path | None = None
    map: Path | None = None
    localize: bool = False
    full_ba: bool = False
    view: bool = False
    server: str | None = None
    site: str | None = None
    robot: str = "robot"
    token: str | None = None
    tls_ca: Path | None = None
    camera_height: float | None = None
    marker: float | None = None
    imu: str | None = None
    imu_calibration: Path | None = None
    gps: str | None = None
    odometry: str | None = None
    no_telemetry: bool = False
    frame: str = CAMERA
    rotate: int | None = None

    def __post_init__(self) -> None:
        check_name(self.robot, "robot name")
        for rivals in (("camera", "focal", "fov"), ("depth_model", "depth_dir")):
            if len(given := self._given(*rivals)) > 1:
                raise InputError(f"{' and '.join(given)} cannot be used together")
        if self.focal is not None and not 0 < self.focal < math.inf:
            raise InputError(f"--focal must be a positive number of pixels, not {self.focal:g}")
        if self.fov is not None and not 0 < self.fov < 180:
            raise InputError(f"--fov must lie between 0 and 180 degrees, not {self.fov:g}")
        if self.rotate is not None and self.rotate % 90:
            raise InputError(f"--rotate must be 0, 90, 180 or 270 degrees, not {self.rotate}")
        check_metres({"--camera-height": self.camera_height, "--marker": self.marker})
        check_frame(self.frame)
        if self.server is not None and (given := self._given("depth_model", "depth_dir", "map")):
            raise InputError(f"{given[0]} cannot be used with --server, which has its own depth and maps")
        if self.server is None and self.site is not None:
            raise InputError("--site needs --server; to share a map on this machine, use --map")
        if self.localize and self.map is None and self.site is None:
            raise InputError("--localize needs a map to track in: give --map, or --server and --site")
        if self.localize and self.map is not None and not self.map.is_file():
            raise InputError(f"the map {self.map} does not exist")

    @property
    def settings(self) -> tuple[str, ...]:
        """Those of --set, and those that other flags stand for."""
        turn = () if self.rotate is None else (f"tracker.rotate={self.rotate % 360}",)
        whole = (
            () if self.depth_dir is None else ("tracker.reframe=false",)
        )  # ready-made maps span the picture
        return (*self.overrides, *turn, *whole)

    def _given(self, *names: str) -> list[str]:
        return [f"--{name.replace('_', '-')}" for name in names if getattr(self, name) is not None]


def check_metres(lengths: dict[str, float | None]) -> None:
    for flag, metres in lengths.items():
        if metres is not None and not 1 / MAX_MAGNITUDE <= metres <= MAX_MAGNITUDE:
            raise InputError(f"{flag} must be a positive number of metres, not {metres:g}")


def check_frame(name: str) -> None:
    if name not in FRAMES:
        raise InputError(f"--frame must be {', '.join(FRAMES[:-1])} or {FRAMES[-1]}, not {name!r}")
