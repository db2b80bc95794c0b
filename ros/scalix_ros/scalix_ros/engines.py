"""`Slam` in this process and `Client` against a server, behind the same calls."""

import math
from concurrent.futures import Future
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sensor_msgs.msg import CompressedImage, Image

from scalix_api import Camera, Client, InputError, Site
from scalix_ros.camera import Pixels, mosaic_of
from scalix_ros.geometry import Array
from scalix_ros.settings import Settings


class Remote:
    def __init__(self, settings: Settings, camera: Camera, options: dict[str, Any]) -> None:
        self.slam = Client(
            settings.server, camera, site=settings.site, wait=True, timeout=math.inf, **options
        )
        self._site, self._pixels = Site(settings.server, settings.site), Pixels()

    def submit(self, image: Image | CompressedImage, seconds: float) -> Future[Any]:
        as_it_is = isinstance(image, CompressedImage) and not mosaic_of(image)
        data = bytes(image.data) if as_it_is else self._pixels(image)
        return self.slam.submit(data, seconds)

    def save_map(self, path: Path) -> None:
        self._site.download(path)


class Local:
    def __init__(self, settings: Settings, camera: Camera, options: dict[str, Any]) -> None:
        try:
            import scalix
            from scalix_core.config_file import load_config
        except ImportError as error:
            raise InputError(
                f"set 'server', or install scalix-slam to run SLAM in this process: {error}"
            ) from None
        self.slam = scalix.Slam(
            scalix.Camera(**asdict(camera)),
            config=load_config(Path(settings.config).expanduser() if settings.config else None),
            depth_model=settings.depth_model or None,
            map=Path(settings.map).expanduser() if settings.map else None,
            **options,
        )
        self._pixels = Pixels()

    def submit(self, image: Image | CompressedImage, seconds: float) -> Future[Any]:
        answer: Future[Any] = Future()
        answer.set_result(self.slam.track(self._pixels(image), seconds))
        return answer

    def save_map(self, path: Path) -> None:
        self.slam.save_map(path)


Engine = Local | Remote


def open_engine(settings: Settings, camera: Camera, camera_T_imu: Array | None) -> Engine:
    """This blocks while the network loads, or until the server is there."""
    options = {
        "robot": settings.robot,
        "localize": settings.localize,
        "live": True,
        "camera_height": settings.camera_height or None,
        "marker": settings.marker or None,
        "camera_T_imu": camera_T_imu,
    }
    return (Remote if settings.server else Local)(settings, camera, options)
