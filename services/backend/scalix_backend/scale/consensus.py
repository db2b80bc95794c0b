"""Which references to believe, before the graph weighs them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scalix_backend.residuals.losses import cauchy
from scalix_backend.scale import network
from scalix_backend.scale.network import Opinion
from scalix_backend.scene.measurements import Measurements
from scalix_backend.scene.tables import Nodes
from scalix_core import references, rows
from scalix_core.arrays import Array
from scalix_core.messages import WEAK_SCALE_SIGMA
from scalix_core.units import likely_unit, shows_unit

BIAS_LOSS = cauchy(3.0)  # heavy tails: in a strange place the network is wrong by hundreds of its sigmas
CONTRADICTION = 3.5  # sigmas between two witnesses
DRIFT = 0.015  # relative; by so much a map's scale may differ between the places of two references
VAGUE = 3.0  # times the sigma of the sharpest reference
TRIALS = 400  # sizes tried between the network's and the references'


@dataclass(frozen=True)
class Consensus:
    measurements: list[Measurements]  # each with a `reason` if it is not believed
    log_factor: dict[int, float]  # for each map that has a reference: about where the optimum lies
    doubt: dict[int, float]  # and the least sigma that the contradictions leave it


def opinion(said: Measurements, nodes: Nodes, map_id: int) -> Opinion | None:
    lengths = rows.take(said.lengths, within(said, nodes, map_id))
    if not len(lengths):
        return None
    errors, weight = np.log(lengths.metres / lengths.mapped(nodes)), lengths.sigma**-2
    sigma = np.sqrt(1 / weight.sum() + said.shared_sigma**2)
    return Opinion(float(np.average(errors, weights=weight)), float(sigma))


def within(said: Measurements, nodes: Nodes, map_id: int) -> Array:
    return (nodes.map_id[said.lengths.first] == map_id) & (nodes.map_id[said.lengths.last] == map_id)


def network_for(said: Measurements, nodes: Nodes, map_id: int) -> Opinion:
    """In the reference's own run if possible, since another camera has another bias."""
    in_map = nodes.map_id == map_id
    own = network.with_depth(nodes, in_map & (nodes.session == said.session))
    return network.opinion(nodes, own if len(own) else network.with_depth(nodes, in_map))


def judge(nodes: Nodes, measurements: Sequence[Measurements]) -> Consensus:
    """A reference that fails in one map is believed in none."""
    judged = [replace(said, reason=None) if len(said.lengths) else said for said in measurements]
    maps = sorted({int(map_id) for said in judged for map_id in nodes.map_id[said.lengths.first]})
    log_factor, doubt = {}, {}

    def heard(map_id: int) -> dict[int, Opinion]:
        found = {k: opinion(said, nodes, map_id) for k, said in enumerate(judged) if said.used}
        return {k: each for k, each in found.items() if each}

    def of_network(map_id: int) -> Opinion:
        return network.opinion(nodes, network.with_depth(nodes, nodes.map_id == map_id))

    for map_id in maps:
        for k, mine in heard(map_id).items():
            reason = _implausible(judged[k], mine, network_for(judged[k], nodes, map_id))
            judged[k] = replace(judged[k], reason=reason)
        kinds = [said.kind for said in judged]
        reasons, doubt[map_id] = _contradictions(heard(map_id), kinds, of_network(map_id))
        for k, reason in reasons.items():
            judged[k] = replace(judged[k], reason=reason)
    for map_id in maps:
        if opinions := heard(map_id):
            log_factor[map_id] = _best_size(list(opinions.values()), of_network(map_id))
    return Consensus(judged, log_factor, doubt)


def _implausible(said: Measurements, mine: Opinion, theirs: Opinion) -> str | None:
    ratio = float(np.exp(mine.log_factor - theirs.log_factor))
    if not shows_unit(ratio, theirs.sigma) or mine.sigmas_from(theirs) < CONTRADICTION:
        return None
    differs = f"it makes the map {ratio:.3g} times the size that the depth model is sure of"
    if unit := likely_unit(said.kind, ratio, float(np.hypot(mine.sigma, theirs.sigma))):
        return f"{differs}, so it was probably given in {unit}"
    if not said.confirmed and theirs.sigma < WEAK_SCALE_SIGMA:
        return f"{differs}, and the motion is too steady to show that the log belongs to this footage"
    return None


def _contradictions(
    opinions: dict[int, Opinion], kinds: list[str], of_network: Opinion
) -> tuple[dict[int, str], float]:
    """The largest group that agrees stays. Of equals: a known distance, or the nearest to the network."""
    if len(opinions) < 2:
        return {}, 0.0

    def agreeing(k: int) -> set[int]:
        loose = replace(opinions[k], sigma=float(np.hypot(opinions[k].sigma, DRIFT)))
        return {j for j, other in opinions.items() if other.sigmas_from(loose) < CONTRADICTION}

    # A vague reference agrees with both sides, so it has no vote.
    sharpest = min(each.sigma for each in opinions.values())
    voters = {k for k, each in opinions.items() if each.sigma <= VAGUE * max(sharpest, DRIFT)}

    def rank(k: int) -> tuple[int, bool, float]:
        gap = abs(opinions[k].log_factor - of_network.log_factor)
        return len(agreeing(k) & voters), kinds[k] == references.DISTANCE, -gap

    best = max(sorted(voters), key=rank)
    kept, reasons, doubt = opinions[best], {}, 0.0
    for k in opinions.keys() - agreeing(best):
        gap = opinions[k].log_factor - kept.log_factor
        rival = references.NAMES[kinds[best]]
        reasons[k] = f"it contradicts the {rival}, and makes the map {np.exp(gap):.3g} times as large as that"
        settled = opinions[k].sigmas_from(of_network) > CONTRADICTION > kept.sigmas_from(of_network)
        open_by = max(of_network.sigma, abs(kept.log_factor - of_network.log_factor) / 2)
        doubt = max(doubt, min(abs(gap) / 2, open_by) if settled or rank(best)[0] > 1 else abs(gap) / 2)
    return reasons, doubt


def _best_size(opinions: list[Opinion], of_network: Opinion) -> float:
    """With heavy tails the cost has two valleys, and Gauss–Newton would stay in the network's."""
    weight = np.array([each.sigma for each in opinions]) ** -2
    theirs = np.average([each.log_factor for each in opinions], weights=weight)
    sizes = np.linspace(theirs, of_network.log_factor, TRIALS)
    cost = weight.sum() * (sizes - theirs) ** 2
    cost += BIAS_LOSS((sizes - of_network.log_factor) / of_network.sigma)[1]
    return float(sizes[cost.argmin()])
