"""The IMU's residual, in SymForce. Its kernel is in generated/."""

import symforce.symbolic as sf

from scalix_core.codegen import Number, Pose, Scale, Vector3


def inertial(
    world_T_before: Pose,
    world_T_camera: Pose,
    world_T_after: Pose,
    seconds_before: Number,
    seconds_after: Number,
    velocity_before: Vector3,
    position_before: Vector3,
    position_after: Vector3,
    units_per_metre: Scale,
    gravity: Vector3,
    bias: Vector3,
    camera_T_imu: Pose,
) -> sf.Matrix:
    """The acceleration over three frames that the camera saw, minus the IMU's, in the map's unit.

    Two preintegrated steps share the middle frame's velocity, which drops out. The noise is mostly the
    camera's, so the scale multiplies the IMU's side: on the other one, noise would shrink it.
    """
    poses = world_T_before, world_T_camera, world_T_after
    seconds = (seconds_before + seconds_after) / 2

    def acceleration(points: list[sf.Matrix]) -> sf.Matrix:
        return ((points[2] - points[1]) / seconds_after - (points[1] - points[0]) / seconds_before) / seconds

    # A step is so short that the bias turns too little within it to matter.
    before = velocity_before - position_before / seconds_before - bias * seconds_before / 2
    after = position_after / seconds_after - bias * seconds_after / 2
    camera_R_imu, lever = camera_T_imu[:3, :3], camera_T_imu[:3, 3]
    force = world_T_before[:3, :3] * (camera_R_imu * before) + world_T_camera[:3, :3] * (camera_R_imu * after)
    felt = force / seconds + gravity - acceleration([pose[:3, :3] * lever for pose in poses])
    return acceleration([pose[:3, 3] for pose in poses]) - units_per_metre * felt


KERNELS = {inertial: ("units_per_metre", "gravity", "bias", "camera_T_imu")}
