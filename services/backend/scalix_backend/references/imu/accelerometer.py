"""The scale and gravity over one stretch of path, with the accelerometer's bias and the IMU's mounting."""

from dataclasses import dataclass

import numpy as np

from scalix_backend.references.imu import spectrum
from scalix_backend.references.imu.preintegration import COLUMNS, Triples, linearise
from scalix_backend.references.motion.steps import Votes
from scalix_core import geometry, rows
from scalix_core.arrays import Array
from scalix_core.references import Up

GRAVITY, GRAVITY_SIGMA = 9.81, 0.02  # m/s²
BIAS_SIGMA = 0.15  # m/s², of a consumer accelerometer
ITERATIONS = 6
WILD = 6.0  # times the usual misfit
OPEN_ANGLE = 0.1  # rad; about an axis that the turns leave less sure, every angle is tried
ANGLES = 12
SCALE, DOWN, BIAS, LEVER, TURN = 1, slice(2, 5), slice(5, 8), slice(8, 11), slice(11, 14)  # columns


@dataclass(frozen=True)
class Prior:
    camera_T_imu: Array
    lever_sigma: float  # metres
    information: Array  # (3, 3), on the rotation
    noise: float  # m/s², the least error of one residual


@dataclass(frozen=True)
class Fit:
    votes: Votes
    up: Up
    dilution: float  # relative; by how much the scale would be off if all the misfit were the IMU's noise
    camera_T_imu: Array


def motions(triples: Triples, camera_T_imu: Array) -> tuple[Array, Array]:
    """The camera's acceleration and the IMU's specific force, both (K, 3) along the map's axes."""
    out = linearise(triples, 1.0, np.zeros(3), np.zeros(3), camera_T_imu)[triples.known]
    return out[:, :, 0] - out[:, :, SCALE], -out[:, :, SCALE]


def likeness(triples: Triples, camera_T_imu: Array) -> tuple[float, float]:
    """The correlation of the two accelerations over about a second, and the map's units to a metre by it."""
    seen, felt = (np.cumsum(x - x.mean(axis=0), axis=0) for x in motions(triples, camera_T_imu))
    seen, felt = seen[3:] - seen[:-3], felt[3:] - felt[:-3]
    product, power = (seen * felt).sum(), max((felt**2).sum(), 1e-30)
    return float(product / np.sqrt(power * max((seen**2).sum(), 1e-30))), float(product / power)


def open_axis(prior: Prior) -> Array | None:
    """A car turns about one axis only, which leaves the IMU's angle about it to the accelerations."""
    values, axes = np.linalg.eigh(prior.information)
    return axes[:, 0] if values[0] < OPEN_ANGLE**-2 else None


def fit(triples: Triples, prior: Prior) -> Fit | None:
    """None if the two accelerations have nothing in common."""
    camera_T_imu, (rotation, lever) = (
        prior.camera_T_imu,
        (prior.camera_T_imu[:3, :3], prior.camera_T_imu[:3, 3]),
    )
    if (axis := open_axis(prior)) is not None:
        turns = geometry.exp_rotation(np.outer(np.arange(ANGLES) * 2 * np.pi / ANGLES, axis))
        camera_T_imu = max(
            (geometry.pose(t @ rotation, lever) for t in turns), key=lambda T: likeness(triples, T)
        )
        rotation = camera_T_imu[:3, :3]
    if (scale := likeness(triples, camera_T_imu)[1]) <= 0:
        return None
    seen, felt = motions(triples, camera_T_imu)
    gravity, bias = np.mean(seen / scale - felt, axis=0), np.zeros(3)
    for _ in range(ITERATIONS):
        columns = linearise(triples, scale, gravity, bias, camera_T_imu)
        misfit = np.linalg.norm(columns[:, :, 0], axis=1)
        usual = max(np.quantile(misfit[triples.known], 0.75), scale * prior.noise)
        used = triples.known & (misfit <= WILD * usual)
        columns[~used] = 0
        residuals = columns[:, :, 0] / np.sqrt(used.mean())
        variance = spectrum.variances(residuals, triples.end[-1] - triples.start[0], scale * prior.noise)
        weighed = spectrum.weigh(columns, variance)
        priors = _priors(prior, rotation, gravity, bias, camera_T_imu)
        system = np.einsum("tai,taj->ij", columns, weighed) + priors.T @ priors
        covariance = np.linalg.inv(system[1:, 1:] + 1e-6 * np.eye(COLUMNS - 1))
        step = np.append(1, -covariance @ system[1:, 0])
        scale, gravity, bias = scale * (1 + max(step[SCALE], -0.5)), gravity + step[DOWN], bias + step[BIAS]
        camera_T_imu = geometry.pose(
            geometry.exp_rotation(step[TURN]) @ camera_T_imu[:3, :3], camera_T_imu[:3, 3] + step[LEVER]
        )

    # How the residuals change with the scale once all the other unknowns have given way.
    direction = covariance[0] / covariance[0, 0]
    stretch = columns[:, :, 1:] @ direction
    weight = (stretch * (weighed[:, :, 1:] @ direction)).sum(axis=1)
    weight /= max(weight.sum() * covariance[0, 0], 1e-30)
    pull = (stretch * (weighed @ step)).sum(axis=1)
    pull -= weight * pull.sum() / max(weight.sum(), 1e-30)
    votes = Votes(triples.piece, triples.start, triples.end, weight, pull - weight * np.log(scale))
    signal = spectrum.transform(stretch) ** 2 / variance[:, None]
    dilution = (signal / (1 + signal)).sum() / max(signal.sum(), 1e-30)
    tilt = np.sqrt(np.linalg.eigvalsh(covariance[1:4, 1:4])[-1]) / GRAVITY
    up = Up(-gravity / np.linalg.norm(gravity), float(tilt))
    return Fit(rows.take(votes, used), up, float(dilution), camera_T_imu)


def _priors(prior: Prior, rotation: Array, gravity: Array, bias: Array, camera_T_imu: Array) -> Array:
    """Whitened rows, in the columns of `linearise`."""
    out, size = np.zeros((10, COLUMNS)), np.linalg.norm(gravity)
    out[0, 0], out[0, DOWN] = (size - GRAVITY) / GRAVITY_SIGMA, gravity / size / GRAVITY_SIGMA
    out[1:4, 0], out[1:4, BIAS] = bias / BIAS_SIGMA, np.eye(3) / BIAS_SIGMA
    moved = camera_T_imu[:3, 3] - prior.camera_T_imu[:3, 3]
    out[4:7, 0], out[4:7, LEVER] = moved / prior.lever_sigma, np.eye(3) / prior.lever_sigma
    root = np.linalg.cholesky(prior.information).T
    out[7:, 0], out[7:, TURN] = root @ geometry.log_rotation(camera_T_imu[:3, :3] @ rotation.T), root
    return out
