"""The pose-scale graph with the references in it.

After the nodes come states that have only a scale: the metre itself, the network's bias along each stretch of
a run, and each reference's own steady error. A reference moves the bias, and the edges stretch the map.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from scalix_backend.residuals.lengths import Distances, Ratios
from scalix_backend.residuals.losses import huber
from scalix_backend.residuals.terms import SCALE_CORRELATION, SCALE_LOSS, STATE, ScalePriors, States, Term
from scalix_backend.scale import consensus, network
from scalix_backend.scale.stretches import Stretches
from scalix_backend.scene.measurements import Measurements
from scalix_backend.scene.tables import Nodes
from scalix_backend.solver.optimiser import Problem, gauss_newton
from scalix_core import rows
from scalix_core.arrays import Array

ITERATIONS = 12
SETTLED = 0.1  # χ²
LENGTH_LOSS = huber(3.0)
NEIGHBOURS = 3  # nodes on either side of a length, for which it speaks too
LEAST_SIGMA = 0.003  # relative; however many references agree, a lens is not known better


@dataclass(frozen=True)
class Fused:
    nodes: Nodes
    measurements: list[Measurements]


def fuse(nodes: Nodes, problem: Problem, measurements: Sequence[Measurements]) -> Fused:
    """`problem` is the graph without references, and `nodes` are at its optimum."""
    agreed, nodes = consensus.judge(nodes, measurements), rows.join([nodes])
    group = _groups(nodes)
    referenced = np.isin(group, group[list(agreed.log_factor)])
    for map_id in np.unique(nodes.map_id[referenced | (nodes.bias != 1)]).tolist():
        in_map = nodes.map_id == map_id
        kin = [factor for other, factor in agreed.log_factor.items() if group[other] == group[map_id]]
        undone = -np.log(nodes.bias[in_map]).mean()  # where no reference is believed any more
        nodes.stretch(in_map, np.exp(agreed.log_factor.get(map_id, np.mean(kin) if kin else undone)))
    nodes.bias[~referenced], nodes.referenced_sigma[:] = 1, np.inf
    if referenced.any():
        _optimise(nodes, problem, [said for said in agreed.measurements if said.used], referenced, group)
    for map_id, doubt in agreed.doubt.items():
        in_map = nodes.map_id == map_id
        nodes.referenced_sigma[in_map] = np.maximum(nodes.referenced_sigma[in_map], doubt)
    return Fused(nodes, agreed.measurements)


def _groups(nodes: Nodes) -> Array:
    """Maps that one run went through share its network's bias, so a reference in one bears on the others."""
    count = len(nodes.scale)
    first_of_session = np.unique(nodes.session, return_index=True, return_inverse=True)[1:]
    ends = np.tile(np.arange(count), 2), np.r_[nodes.map_id, first_of_session[0][first_of_session[1]]]
    return connected_components(sparse.csr_array((np.ones(2 * count), ends), (count, count)), False)[1]


def _optimise(
    nodes: Nodes, problem: Problem, used: list[Measurements], referenced: Array, group: Array
) -> None:
    metre, judged = len(nodes.scale), network.with_depth(nodes, referenced)
    stretches = Stretches.of(nodes, judged, group)
    biases = metre + 1 + np.arange(len(stretches))
    errors = metre + 1 + len(stretches) + np.arange(len(used))
    terms: list[Term] = [
        Ratios(
            states=judged,
            over=biases[stretches.of_judged],
            value=np.ones(len(judged)),
            sigma=network.own_sigma(nodes, judged),
            loss=SCALE_LOSS,
            share=stretches.share_of_each(SCALE_CORRELATION),
        ),
        *stretches.priors(biases, metre),
    ]
    for said, error in zip(used, errors.tolist(), strict=True):
        terms += _reference_terms(said, nodes, error, metre)
    free = np.zeros((errors[-1] + 1, STATE), bool)
    free[:metre], free[metre + 1 :, 6] = problem.free & referenced[:, None], True
    free[:metre, 6] |= referenced & problem.free[:, 6].any()  # also the first node of a map without depth
    problem = replace(problem, free=free, priors=ScalePriors.none(), scaling_edges=True, more=terms)
    poses = np.concatenate([nodes.world_T_camera, np.tile(np.eye(4), (len(free) - metre, 1, 1))])
    scales = np.r_[nodes.scale, 1, stretches.mean_scale, np.ones(len(used))]
    estimate = gauss_newton(problem.at(States(poses, scales, np.empty((0, 3)))), ITERATIONS, SETTLED)
    nodes.world_T_camera[:] = estimate.states.world_T_camera[:metre]
    nodes.scale[:] = estimate.states.scale[:metre]
    stretches.write_bias(nodes, estimate.states.scale[biases], referenced)
    maps = np.unique(nodes.map_id[referenced])
    size = np.zeros((len(free), STATE, len(maps)))  # of each map: the mean of its nodes' log scales
    size[:metre, 6] = (nodes.map_id[:, None] == maps) / np.bincount(nodes.map_id)[maps]
    variances = estimate.variances(size.reshape(-1, len(maps)))
    doubt = np.where(_spanned(nodes, used), 0, nodes.doubt)
    for map_id, variance in zip(maps, variances, strict=True):
        in_map = nodes.map_id == map_id
        nodes.referenced_sigma[in_map] = max(
            np.sqrt(abs(variance) + np.mean(doubt[in_map] ** 2)), LEAST_SIGMA
        )


def _spanned(nodes: Nodes, used: list[Measurements]) -> Array:
    """The nodes whose lengths a reference has measured, whatever the self-check makes of the depths there."""
    spanned = np.zeros(len(nodes.scale), bool)
    for said in used:
        ends = np.sort([said.lengths.first, said.lengths.last], axis=0)
        for first, last in ends.T.tolist():
            near = slice(max(first - NEIGHBOURS, 0), last + NEIGHBOURS + 1)
            spanned[near] |= nodes.session[near] == said.session
    return spanned


def _reference_terms(said: Measurements, nodes: Nodes, error: int, metre: int) -> list[Term]:
    """`error` is the state of this reference's steady error."""
    whole = nodes.map_id[said.lengths.first] == nodes.map_id[said.lengths.last]  # a merge may be undone
    units = rows.take(said.lengths, said.lengths.first == said.lengths.last)
    ways = rows.take(said.lengths, whole & (said.lengths.first != said.lengths.last))
    return [
        Ratios(
            states=np.array([error]),
            over=np.array([metre]),
            value=np.ones(1),
            sigma=np.array([said.shared_sigma]),
            loss=LENGTH_LOSS,
        ),
        Ratios(
            states=units.first,
            over=np.full(len(units), error),
            value=units.metres,
            sigma=units.sigma,
            loss=LENGTH_LOSS,
        ),
        Distances(
            first=ways.first,
            last=ways.last,
            bias=np.full(len(ways), error),
            metres=ways.metres,
            sigma=ways.sigma,
            loss=LENGTH_LOSS,
        ),
    ]
