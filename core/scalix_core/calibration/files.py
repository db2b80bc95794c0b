"""The earlier place of `scalix_core.camera.load_camera`."""

from scalix_core.camera import load_camera

__all__ = ["load_camera"]
