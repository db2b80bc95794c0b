"""The residual that tracker and backend share, in SymForce. Its kernel is in generated/.

A landmark is a `point` (x/z, y/z, 1/z) in a fixed anchor frame, so one at infinity is an ordinary value.
"""

import symforce.symbolic as sf

from scalix_core.codegen import Pose, Vector2, Vector3


def in_camera(world_T_camera: Pose, world_T_anchor: Pose, point: Vector3) -> sf.Matrix:
    """The landmark in the camera's frame, times its inverse depth in the anchor."""
    direction = world_T_anchor[:3, :3] * sf.V3(point[0], point[1], 1)
    baseline = world_T_anchor[:3, 3] - world_T_camera[:3, 3]
    return world_T_camera[:3, :3].T * (direction + baseline * point[2])


def reprojection(world_T_camera: Pose, world_T_anchor: Pose, point: Vector3, ray: Vector2) -> sf.Matrix:
    """Measured minus predicted ray. The third row is positive if the landmark is in front."""
    x, y, z = in_camera(world_T_camera, world_T_anchor, point).to_flat_list()
    return sf.V3(ray[0] - x / z, ray[1] - y / z, z)


KERNELS = {reprojection: ("world_T_camera", "point")}
