"""Small estimation problems, and their normal equations written out the plain way."""

import numpy as np

from scalix_backend.residuals.generated import factors
from scalix_backend.scene.features import Features, View
from scalix_backend.solver import observations as weights
from scalix_core import geometry
from scalix_core.generated.factors import reprojection

FOCAL = 500.0


def random_pose(random, turn=0.1, shift=0.3):
    return geometry.pose(geometry.exp_rotation(random.normal(0, turn, 3)), random.normal(0, shift, 3))


def moved(pose, step):
    return geometry.pose(geometry.exp_rotation(step[3:6]) @ pose[:3, :3], pose[:3, 3] + step[:3])


def views_of(with_depth, landmarks=40, noise=1.0, seen=1.0, seed=0):
    """Views at their true states. `noise` multiplies errors of 0.2 pixels and 2% of the depth."""
    random = np.random.default_rng(seed)
    world, views = random.uniform((-2, -2, 3), (2, 2, 7), (landmarks, 3)), []
    for has_depth in with_depth:
        pose, scale = random_pose(random), random.uniform(0.8, 1.25)
        ids = np.flatnonzero(random.random(landmarks) < seen)
        local = geometry.transform(geometry.inverse(pose), world[ids])
        points = np.column_stack([local[:, :2], np.full(len(ids), scale)]) / local[:, 2:]
        rays = points[:, :2] + noise * random.normal(0, 0.2 / FOCAL, (len(ids), 2))
        depth = has_depth / points[:, 2] * (1 + noise * random.normal(0, 0.02, len(ids)))
        blank = np.zeros((len(ids), 64), np.uint8)
        estimated = (points, 0.05 * points[:, 2], np.tile(np.float32([2, 0.3, 1.5]), (len(ids), 1)))
        features = Features(ids, rays, blank, blank[:, :3], depth, 0.05 * depth, *estimated, blank[:, :16])
        views.append(View(features, FOCAL, pose, scale))
    return views


def bundle_rows(bundle, poses, scales, points):
    """Every whitened, robustly weighted residual, and its Jacobian over all states, then all landmarks."""
    split, residuals, jacobian = 7 * len(scales), [], []

    def add(value, k, by_state, j, by_point):
        row = np.zeros(split + points.size)
        row[7 * k : 7 * k + len(by_state)], row[split + 3 * j : split + 3 * j + 3] = by_state, by_point
        residuals.append(value)
        jacobian.append(row)

    for o, (k, j) in enumerate(zip(bundle.state, bundle.landmark, strict=True)):
        seen, ranged = np.empty((3, 10)), np.empty((1, 11))
        reprojection(poses[k], bundle.world_T_anchor[j], points[j], bundle.rays[o], seen)
        a, b, c = bundle.whitening[o]
        seen = np.array([[a, b], [0, c]]) @ seen[:2]
        for row in seen / np.sqrt(1 + seen[:, 0] @ seen[:, 0] / weights.PIXEL_CAUCHY):
            add(row[0], k, row[1:7], j, row[7:])
        if bundle.depth[o] > 0:
            factors.depth(poses[k], scales[k], bundle.world_T_anchor[j], points[j], bundle.depth[o], ranged)
            row = ranged[0] / bundle.depth_sigma[o]
            row *= np.sqrt(bundle.depth_share[o] / (1 + row[0] ** 2 / weights.DEPTH_CAUCHY))
            add(row[0], k, row[1:8], j, row[8:])
    hold = bundle.stiffness**0.5
    for j in range(len(points)):
        add(0.0, 0, [], j, [0, 0, hold])
    return np.array(residuals), np.array(jacobian)
