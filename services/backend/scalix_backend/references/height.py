"""A camera's known height, against that of the path above the ground, stretch by stretch."""

from collections.abc import Sequence

import numpy as np

from scalix_backend.references import ground
from scalix_backend.references.ground import Ground, Landmarks
from scalix_backend.references.reading import Path, Reading, Spans
from scalix_core import rows
from scalix_core.kernels import robust_sigma
from scalix_core.references import Up

STRETCH = 8  # keyframes
STRETCH_SIGMA = 0.008  # relative; a vehicle bobs, and the ground is not flat
SHARED_SIGMA = 0.008  # a ruler, a load, the pile of a carpet
ON_STAIRS = 0.2  # share of the keyframes from which a run is not on level ground
AGREEMENT = 0.1  # relative; stretches within this of the median agree with it
QUORUM = 0.7  # share of the stretches that must
STEADY = 0.05  # relative scatter among those, beyond their own sigmas, that a fixed height allows
VAGUEST = 0.05  # relative sigma of a stretch that still counts
SLOPE_SIGMA = np.radians(2.0)  # by which the ground of a whole run may lean


def measure(paths: Sequence[Path], seen: Sequence[Sequence[Landmarks]], metres: float) -> Reading:
    """`seen` holds each path's landmarks, keyframe by keyframe."""
    found: list[tuple[float, float, Ground]] = []
    steep = 0
    for path, keyframes in zip(paths, seen, strict=True):
        steps = np.linalg.norm(np.diff(path.world_T_camera[:, :3, 3], axis=0), axis=1)
        travelled, keyframes = np.r_[0, np.cumsum(steps)], sorted(keyframes, key=lambda each: each.timestamp)
        soundings = [ground.sound(path, travelled, each) for each in keyframes]
        steep += sum(each is None for each in soundings)
        for part in np.array_split(np.arange(len(keyframes)), max(len(keyframes) // STRETCH, 1)):
            if path.up and (level := [each for k in part if (each := soundings[k])]):
                fitted = ground.fit(rows.join(level), path.up.sigma)
                if fitted and fitted.sigma < VAGUEST:
                    found.append((keyframes[part[0]].timestamp, keyframes[part[-1]].timestamp, fitted))
    if steep > ON_STAIRS * sum(map(len, seen)):
        return Reading(reason="the camera climbs or descends as on stairs, so it keeps no one height")
    if not found:
        return Reading(reason="no ground with enough texture was seen and then passed over")
    start, end, height, sigma = np.array([(start, end, g.height, g.sigma) for start, end, g in found]).T
    error, sigma = np.log(height / np.median(height)), np.hypot(sigma, STRETCH_SIGMA)
    agrees = np.abs(error) < AGREEMENT + sigma
    if agrees.mean() < QUORUM or (scatter := robust_sigma(error[agrees])) > STEADY + np.median(sigma):
        return Reading(
            reason=f"the height above the ground varies by a factor of {np.exp(np.ptp(error)):.2g}"
        )
    sigma *= max(1, scatter / np.median(sigma))
    normal = np.mean([g.normal for (*_, g), kept in zip(found, agrees, strict=True) if kept], axis=0)
    return Reading(
        spans=Spans(
            start=start[agrees], end=end[agrees], factor=metres / height[agrees], sigma=sigma[agrees]
        ),
        # A hand does not keep one height as a vehicle does, and is no surer of its mean.
        shared_sigma=max(SHARED_SIGMA, scatter / 2),
        up=Up(vector=normal / np.linalg.norm(normal), sigma=float(SLOPE_SIGMA * (1 + 1 / agrees.sum()))),
    )
