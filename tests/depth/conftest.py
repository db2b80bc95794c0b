import pytest

from scalix.scenes import build, render, walk
from scalix_core.camera import Camera
from scalix_core.messages import DepthRequest
from scalix_depth.engine import load_engine


@pytest.fixture(scope="session")
def engine():
    return load_engine()


@pytest.fixture(scope="session")
def room():
    """A request for a rendered room that training never saw, and its true depth."""
    scene, camera = build("room", 5), Camera.from_focal(640, 480, 500)
    image, depth = render(scene, camera, walk(scene, 1)[0])
    return DepthRequest(image, camera, 0.0), depth
