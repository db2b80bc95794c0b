import subprocess
import sys

import numpy as np

from scalix.loading import RECORDED_THREADS, warm_up
from scalix_core.camera import Camera
from scalix_core.messages import DepthRequest
from scalix_depth.engine import load_engine
from tests.tracker.rig import texture

STARTING = """
import sys, scalix.job.run, scalix.job.loop, scalix.loading
scalix.loading.warm_up()
print(*sys.modules)
"""


def test_a_warm_start_loads_neither_the_compiler_nor_what_only_the_results_need():
    warm_up()
    loaded = set(subprocess.check_output([sys.executable, "-c", STARTING], text=True).split())
    assert "scalix_tracker.features.flow" in loaded
    assert not loaded & {"numba.np.polynomial", "scipy.spatial", "scalix.report.run", "grpc"}


def test_the_network_gives_the_same_bits_on_one_core_as_on_several():
    request = DepthRequest(image=texture(), camera=Camera.from_focal(320, 240, 300), timestamp=0.0)
    one, several = (load_engine(threads=threads).estimate(request) for threads in (1, RECORDED_THREADS))
    assert np.array_equal(one.depth, several.depth) and np.array_equal(one.variance, several.variance)
    assert one.scale_variance == several.scale_variance
