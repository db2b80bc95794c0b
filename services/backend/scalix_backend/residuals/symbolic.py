"""The backend's own residuals, in SymForce. Their kernels are in generated/."""

import symforce.symbolic as sf

from scalix_core.codegen import Number, Pose, Scale, Vector3, Vector7
from scalix_core.factors import in_camera


def depth(
    world_T_camera: Pose, scale: Scale, world_T_anchor: Pose, point: Vector3, measured: Number
) -> sf.Matrix:
    """The network's depth minus the landmark's, without the keyframe's scale."""
    z = in_camera(world_T_camera, world_T_anchor, point)[2] / point[2]
    return sf.V1(measured - z / scale)


def scale_prior(scale: Scale, metres_per_unit: Number) -> sf.Matrix:
    """The network means its depth to be metric, and errs as often by a factor as by its inverse.

    The paper's 1 − s is the same to first order, but shrinks a map by 1.5 times the variance of its scales.
    """
    return sf.V1(-sf.log(scale * metres_per_unit))


def edge(
    world_T_reference: Pose,
    reference_scale: Scale,
    world_T_other: Pose,
    other_scale: Scale,
    mean: Pose,
    mean_ratio: Number,
    offset: Vector7,
    frozen_scale: Number,
    scaling: Number,
) -> sf.Matrix:
    """The relative pose and scale of two keyframes against their values when the edge was made.

    The translation counts in units of the reference's scale: its present one if `scaling` is 1, and
    `frozen_scale`, as in the paper, if it is 0.
    """
    reference_R_world = world_T_reference[:3, :3].T
    unit = scaling * reference_scale + (1 - scaling) * frozen_scale
    translation = reference_R_world * (world_T_other[:3, 3] - world_T_reference[:3, 3]) / unit
    turn = reference_R_world * world_T_other[:3, :3] * mean[:3, :3].T
    # Twice the Gibbs vector equals the rotation vector to second order, and needs no trigonometry.
    axis = sf.V3(turn[2, 1] - turn[1, 2], turn[0, 2] - turn[2, 0], turn[1, 0] - turn[0, 1])
    rotation = 2 * axis / (1 + turn[0, 0] + turn[1, 1] + turn[2, 2])
    growth = sf.V1(sf.log(other_scale / (reference_scale * mean_ratio)))
    return offset + (translation - mean[:3, 3]).col_join(rotation).col_join(growth)


def motion(
    position: Vector3, velocity: Vector3, next_position: Vector3, next_velocity: Vector3, dt: Number
) -> sf.Matrix:
    """Constant velocity, whitened for white-noise acceleration of unit density."""
    drift = next_position - position - (velocity + next_velocity) * dt / 2
    return (drift * sf.sqrt(12 / dt**3)).col_join((next_velocity - velocity) / sf.sqrt(dt))


def ratio(scale: Scale, over: Scale, measured: Number) -> sf.Matrix:
    """One scale against another: a keyframe's against a witness's steady error, or that against the metre."""
    return sf.V1(sf.log(scale / (over * measured)))


def distance(first: Vector3, last: Vector3, bias: Scale, measured: Number) -> sf.Matrix:
    """The distance between two keyframes against what a reference with this steady error measured."""
    return sf.V1(sf.log(((last - first).squared_norm() + 1e-18) / (bias * measured) ** 2) / 2)


KERNELS = {
    depth: ("world_T_camera", "scale", "point"),
    scale_prior: ("scale",),
    edge: ("world_T_reference", "reference_scale", "world_T_other", "other_scale"),
    motion: ("position", "velocity", "next_position", "next_velocity"),
    ratio: ("scale", "over"),
    distance: ("first", "last", "bias"),
}
