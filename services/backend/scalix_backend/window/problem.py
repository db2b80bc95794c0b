"""The window as a least-squares problem."""

from dataclasses import dataclass, replace

import numpy as np

from scalix_backend.residuals.terms import STATE, Edges, Motions, ScalePriors, States
from scalix_backend.solver.bundle import Bundle
from scalix_backend.solver.optimiser import Estimate, Problem
from scalix_backend.window.member import Member
from scalix_core import rows
from scalix_core.arrays import Array
from scalix_core.config import BackendConfig

ACCELERATION = 2.0  # scene depths / s^1.5: weak, so it only matters where landmarks say nothing
HELD = 2  # oldest keyframes that stay put; with one, the window could stretch about it unnoticed by any edge


@dataclass(frozen=True)
class Boundary:
    """An edge from a keyframe that has left, now fixed, to one that is still here."""

    world_T_camera: Array
    scale: float
    member: Member
    edge: Edges


def start(
    members: list[Member], boundaries: list[Boundary], metres_per_unit: float, config: BackendConfig
) -> Estimate:
    """Its states are the members, then the boundaries."""
    own = [member for member in members if member.index is not None]
    everyone: list[Member | Boundary] = [*members, *boundaries]
    chain = np.array([members.index(member) for member in own])
    free = np.zeros((len(everyone), STATE), bool)
    free[: len(members), :6] = True
    free[chain[0], :6] = False
    free[: len(members), 6] = [config.optimise_scale and m.features.depth.any() for m in members]
    if boundaries:
        free[chain[:HELD]] = False
    edges = rows.join([Edges.none(), *(boundary.edge for boundary in boundaries)])
    edges = replace(
        edges,
        reference=np.arange(len(members), len(everyone)),
        other=np.array([members.index(boundary.member) for boundary in boundaries], np.int64),
    )
    with_depth = [k for k in chain if members[k].scale_variance is not None]
    sigma = np.sqrt(np.array([members[k].scale_variance for k in with_depth], float))
    scene_depth = own[-1].features.scene_depth * own[-1].scale
    problem = Problem(
        free,
        edges,
        ScalePriors(np.array(with_depth, np.int64), sigma, metres_per_unit),
        config.scaling_edges,
        Bundle.of(members),
        Motions(chain, np.array([member.timestamp for member in own], float), ACCELERATION * scene_depth),
    )
    velocity = np.zeros((len(everyone), 3))
    velocity[: len(members)] = [member.velocity for member in members]
    poses, scales = np.array([x.world_T_camera for x in everyone]), np.array([x.scale for x in everyone])
    return problem.at(States(poses, scales, velocity))
