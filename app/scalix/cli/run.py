"""`scalix run`: footage in, a trajectory in metres out."""

import math
import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from scalix_api.errors import InputError
from scalix_core.heap import loading


def _flag(panel: str, metavar: str | None, text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False, **more)


CAMERA, FOOTAGE, SCALE = "Camera", "Footage", "Scale"
RESULTS, ESTIMATOR, SERVER = "Results", "Estimator", "Server"
FRAME_HELP = "The world's axes: camera (the first one; the default), level (z up) or enu (needs GPS)."
INPUT_HELP = "A video, an image folder, a data set's folder, a ROS bag, a URL or a webcam's number."


def command(
    source: Annotated[str, typer.Argument(metavar="INPUT", help=INPUT_HELP, show_default=False)],
    camera: Annotated[
        Path | None, _flag(CAMERA, "FILE", "A calibration. Without one, the focal length is found.")
    ] = None,
    camera_name: Annotated[
        str | None, _flag(CAMERA, "NAME", "One of several in the calibration, data set or bag.")
    ] = None,
    focal: Annotated[float | None, _flag(CAMERA, "PX", "The focal length, in pixels of the input.")] = None,
    fov: Annotated[
        float | None, _flag(CAMERA, "DEG", "The field of view across the upright picture.")
    ] = None,
    topic: Annotated[str | None, _flag(FOOTAGE, "NAME", "The image topic of a bag that has several.")] = None,
    fps: Annotated[
        float | None,
        _flag(FOOTAGE, "RATE", "The frame rate of an image folder, or a video's in place of its own."),
    ] = None,
    rotate: Annotated[
        int | None,
        _flag(FOOTAGE, "DEG", "The clockwise turn that makes the picture upright; found by default."),
    ] = None,
    start: Annotated[float, _flag(FOOTAGE, "S", "Begin this many seconds after the first frame.")] = 0.0,
    end: Annotated[float | None, _flag(FOOTAGE, "S", "Stop this many seconds after the first frame.")] = None,
    stride: Annotated[int, _flag(FOOTAGE, "N", "Take every N-th frame.")] = 1,
    mask: Annotated[
        Path | None, _flag(FOOTAGE, "FILE|DIR", "One image, or one a frame. Black is ignored.")
    ] = None,
    paced: Annotated[bool, _flag(FOOTAGE, None, "Play a recording as a live camera.", "--paced")] = False,
    camera_height: Annotated[
        float | None, _flag(SCALE, "M", "The lens's constant height above the ground.")
    ] = None,
    marker: Annotated[
        float | None, _flag(SCALE, "M", "The side of the black square of an ArUco or AprilTag print.")
    ] = None,
    imu: Annotated[str | None, _flag(SCALE, "FILE", "An IMU's log, or its topic in the bag.")] = None,
    imu_calibration: Annotated[
        Path | None, _flag(SCALE, "FILE", "Where the IMU sits. Without it, that is found.")
    ] = None,
    gps: Annotated[str | None, _flag(SCALE, "FILE", "A GPS log, or its topic in the bag.")] = None,
    odometry: Annotated[str | None, _flag(SCALE, "FILE", "A log of wheel speeds, or its topic.")] = None,
    no_telemetry: Annotated[
        bool, _flag(SCALE, None, "Ignore the GPS and IMU inside a video.", "--no-telemetry")
    ] = False,
    out: Annotated[Path, _flag(RESULTS, "DIR", "Where the results go; out by default.")] = Path("out"),
    frame: Annotated[str, _flag(RESULTS, "NAME", FRAME_HELP)] = "camera",
    truth: Annotated[Path | None, _flag(RESULTS, "FILE", "A true trajectory, for the report only.")] = None,
    view: Annotated[bool, _flag(RESULTS, None, "Watch the run in Rerun.", "--view")] = False,
    config: Annotated[Path | None, _flag(ESTIMATOR, "FILE", "Settings, in YAML.")] = None,
    overrides: Annotated[
        list[str] | None, _flag(ESTIMATOR, "KEY=VALUE", "One setting; repeatable.", "--set")
    ] = None,
    depth_model: Annotated[str | None, _flag(ESTIMATOR, "NAME|FILE", "Another depth network.")] = None,
    depth_dir: Annotated[
        Path | None, _flag(ESTIMATOR, "DIR", "Ready-made depth maps, and no network.")
    ] = None,
    map_file: Annotated[
        Path | None, _flag(ESTIMATOR, "FILE", "Continue this map, or create it.", "--map")
    ] = None,
    localize: Annotated[
        bool, _flag(ESTIMATOR, None, "Track in the map, and leave it as it is.", "--localize")
    ] = False,
    full_ba: Annotated[
        bool, _flag(ESTIMATOR, None, "End with a full bundle adjustment.", "--full-ba")
    ] = False,
    robot: Annotated[
        str, _flag(ESTIMATOR, "NAME", "This camera's name in the map; robot by default.")
    ] = "robot",
    server: Annotated[str | None, _flag(SERVER, "HOST:PORT", "Track on a running `scalix serve`.")] = None,
    site: Annotated[str | None, _flag(SERVER, "NAME", "Share this site's map with other robots.")] = None,
    token: Annotated[
        str | None, _flag(SERVER, "TOKEN", "The bearer token.", "--token", envvar="SCALIX_TOKEN")
    ] = None,
    tls_ca: Annotated[
        Path | None, _flag(SERVER, "FILE", "Use TLS, and trust this CA.", envvar="SCALIX_TLS_CA")
    ] = None,
) -> None:
    """Track one camera's footage, and write its trajectory in metres, its map and a report."""
    for library in ("OPENBLAS", "OMP", "MKL"):  # read when NumPy and SciPy load, which is later
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    with loading():
        from scalix.job.options import Options
        from scalix.job.run import run_job
        from scalix.readers.frames import Selection
        from scalix.readers.source import is_webcam, open_footage
        from scalix_core.camera import Camera

    options = Options(
        out=out,
        camera=camera,
        camera_name=camera_name,
        focal=focal,
        fov=fov,
        selection=Selection(start, math.inf if end is None else end, stride),
        rotate=rotate,
        paced=paced,
        mask=mask,
        truth=truth,
        config=config,
        overrides=tuple(overrides or ()),
        depth_model=depth_model,
        depth_dir=depth_dir,
        map=map_file,
        localize=localize,
        full_ba=full_ba,
        view=view,
        server=server,
        site=site,
        robot=robot,
        token=token,
        tls_ca=tls_ca,
        camera_height=camera_height,
        marker=marker,
        imu=imu,
        imu_calibration=imu_calibration,
        gps=gps,
        odometry=odometry,
        no_telemetry=no_telemetry,
        frame=frame,
    )
    webcam_size = None
    if camera and is_webcam(source):
        with suppress(InputError):  # the job reports a bad file, and one that holds no size is fine
            calibrated = Camera.load(camera, camera_name)
            webcam_size = calibrated.width, calibrated.height
    run_job(
        open_footage(source, topic=topic, camera_name=camera_name, fps=fps, webcam_size=webcam_size), options
    )
