"""What is said of a map's references and of gravity."""

from collections.abc import Iterable

import numpy as np

from scalix_backend.references import gravity
from scalix_backend.scale import consensus
from scalix_backend.scale.network import Opinion
from scalix_backend.scene.measurements import PICTURES, Measurements
from scalix_backend.scene.tables import Nodes
from scalix_core import references
from scalix_core.messages import WEAK_SCALE_SIGMA
from scalix_core.references import ReferenceReport, Up
from scalix_core.units import SURPRISE, likely_unit


def up_of(nodes: Nodes, measurements: Iterable[Measurements], map_id: int) -> Up:
    found = [
        Up(vector=nodes.world_T_camera[node, :3, :3] @ vector, sigma=float(sigma))
        for said in measurements
        if said.used or not len(said.lengths)  # a log that is not believed says nothing of gravity either
        for node, vector, sigma in zip(said.ups.node, said.ups.vector, said.ups.sigma, strict=True)
        if nodes.map_id[node] == map_id
    ]
    return (
        gravity.combined(found)
        if found
        else gravity.from_pictures([], nodes.world_T_camera[nodes.map_id == map_id])
    )


def of_map(
    nodes: Nodes, measurements: Iterable[Measurements], map_id: int | None
) -> tuple[ReferenceReport, ...]:
    return tuple(_report(said, nodes, map_id) for said in measurements if said.kind != PICTURES)


def warnings(nodes: Nodes, measurements: Iterable[Measurements], map_id: int | None) -> list[str]:
    found = []
    for said in (said for said in measurements if said.kind != PICTURES):
        name = references.NAMES[said.kind]
        if not said.used:
            found.append(f"The {name} was not used: {said.reason or 'it gave no length'}.")
        elif map_id is not None and (mine := consensus.opinion(said, nodes, map_id)):
            found += _doubts(said, mine, consensus.network_for(said, nodes, map_id))
    return found


def _doubts(said: Measurements, mine: Opinion, theirs: Opinion) -> list[str]:
    """Of a reference that was believed."""
    name, weak = references.NAMES[said.kind], theirs.sigma >= WEAK_SCALE_SIGMA
    ratio, apart = float(np.exp(mine.log_factor - theirs.log_factor)), mine.sigmas_from(theirs)
    unit = likely_unit(said.kind, ratio, float(np.hypot(mine.sigma, theirs.sigma)))
    # Where the network is weak, a sensor whose unit cannot be mistaken is expected to differ from it.
    excused = weak and said.kind in (references.GPS, references.IMU)
    found = []
    if apart > (consensus.CONTRADICTION if unit else SURPRISE) and not excused:
        found.append(
            f"The {name} makes the map {ratio:.3g} times the size that the depth model gives it. "
            f"The {name} was believed: check its value{f', which may be in {unit}' if unit else ''}."
        )
    if weak and not said.confirmed:
        found.append(
            f"The size rests on the {name}, and the motion is too steady to show that its log belongs to "
            "this footage. Check that it does, and that the footage plays at its true speed."
        )
    return found


def _report(said: Measurements, nodes: Nodes, map_id: int | None) -> ReferenceReport:
    factor = sigma = None
    # If it was seen only in another map of the run, it tells of the network from there.
    for where in [map_id, *np.unique(nodes.map_id[said.lengths.first]).tolist()]:
        if where is not None and (mine := consensus.opinion(said, nodes, where)):
            theirs = consensus.network_for(said, nodes, where)
            factor, sigma = float(np.exp(mine.log_factor - theirs.log_factor)), mine.sigma
            break
    reason = None if said.used else said.reason or "it gave no length"
    return ReferenceReport(
        kind=said.kind, used=said.used, factor=factor, sigma=sigma, reason=reason, note=said.note
    )
