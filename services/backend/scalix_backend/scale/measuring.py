"""Shows a run to each of its references, and ties what they answer to the nodes."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from scalix_backend.references import gravity, height, marker
from scalix_backend.references.ground import Landmarks
from scalix_backend.references.reading import Reading, View
from scalix_backend.references.sensors import SENSORS
from scalix_backend.scale.history import History, Piece, pieces
from scalix_backend.scene.measurements import PICTURES, Lengths, Measurements, Ups
from scalix_backend.scene.placement import Attach
from scalix_backend.scene.tables import Nodes
from scalix_core import references, rows
from scalix_core.references import Cues, Earth, Samples

SEEN_ONCE = 4.0  # on the sigma of a landmark that only the network placed, and with it all its neighbours

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Measured:
    measurements: list[Measurements]
    earth: dict[int, Earth]  # by map; it holds until that map next moves


def measure(history: History, nodes: Nodes, attach: Attach) -> Measured:
    samples, cues = history.joined_samples(), dict(history.cues)
    everywhere = pieces(history.records, nodes, attach)
    by_map = {piece.map_id: [p for p in everywhere if p.map_id == piece.map_id] for piece in everywhere}
    longest_first = sorted(by_map, key=lambda map_id: -sum(len(p.path.timestamps) for p in by_map[map_id]))
    readings = {map_id: _read(history, by_map[map_id], nodes, cues, samples) for map_id in longest_first}
    kinds = dict.fromkeys(kind for each in readings.values() for kind in each)
    measurements = [
        _tied(
            history.session, kind, [(by_map[map_id], each[kind]) for map_id, each in readings.items()], nodes
        )
        for kind in kinds
    ]
    gps = {map_id: each.get(references.GPS) for map_id, each in readings.items()}
    return Measured(measurements, {map_id: r.earth for map_id, r in gps.items() if r and r.earth})


def _read(
    history: History, parts: list[Piece], nodes: Nodes, cues: dict[int, Cues], samples: Samples
) -> dict[str, Reading]:
    """In one map."""
    known = history.references
    views = [view for k, part in enumerate(parts) for view in _views(part, k, cues)]
    keyframes = np.concatenate([part.path.world_T_camera[part.path.is_keyframe] for part in parts])
    up = gravity.from_pictures(views, keyframes)
    paths = [replace(part.path, up=up) for part in parts]
    asked: dict[str, Callable[[], Reading]] = {}
    if known.camera_height:
        seen = [_landmarks(history, part, nodes) for part in parts]
        asked[references.CAMERA_HEIGHT] = partial(height.measure, paths, seen, known.camera_height)
    if known.marker:
        asked[references.MARKER] = partial(marker.measure, views, known.marker)
    for kind, sensor in SENSORS.items():
        if len(getattr(samples, kind)):
            asked[kind] = partial(sensor, paths, samples, known)
    return {PICTURES: Reading(up=up), **{kind: _guarded(kind, ask) for kind, ask in asked.items()}}


def _guarded(kind: str, ask: Callable[[], Reading]) -> Reading:
    """Whatever a log holds, the run goes on with the camera."""
    try:
        reading = ask()
        numbers = np.r_[reading.spans.factor, reading.spans.sigma, reading.shared_sigma]
        if not ((numbers > 1e-9) & (numbers < 1e9)).all() or (reading.up and not reading.up.sigma > 0):
            raise FloatingPointError("its answer is absurd")
    except (np.linalg.LinAlgError, ArithmeticError, ValueError, IndexError) as error:
        log.warning("The %s could not be evaluated: %s", references.NAMES[kind], error)
        return Reading(reason="its values could not be evaluated")
    return reading


def _views(part: Piece, number: int, cues: dict[int, Cues]) -> list[View]:
    path = part.path
    keyframes = zip(
        part.keyframes.tolist(),
        path.timestamps[path.is_keyframe],
        path.world_T_camera[path.is_keyframe],
        strict=True,
    )
    return [
        View(path=number, timestamp=float(timestamp), world_T_camera=pose, cues=cues[index])
        for index, timestamp, pose in keyframes
        if index in cues
    ]


def _landmarks(history: History, part: Piece, nodes: Nodes) -> list[Landmarks]:
    """The piece's own, each from the node that is surest of it."""
    times = part.path.timestamps[part.path.is_keyframe]
    own = [k for k in np.unique(part.nodes, return_index=True)[1] if int(part.nodes[k]) in history.landmarks]
    seen = [history.landmarks[int(part.nodes[k])] for k in own]
    if not seen:
        return []
    every = rows.join(seen)
    order, sigma = np.argsort(every.sigma, kind="stable"), np.full(len(every.ids), np.inf)
    _, first, views = np.unique(every.ids[order], return_index=True, return_counts=True)
    sigma[order[first]] = every.sigma[order[first]] * np.where(views > 1, 1, SEEN_ONCE)
    sigmas, found = np.split(sigma, np.cumsum([len(each.ids) for each in seen])[:-1]), []
    for k, each, sigma in zip(own, seen, sigmas, strict=True):
        pose, scale = nodes.world_T_camera[part.nodes[k]], nodes.scale[part.nodes[k]]
        kept = np.isfinite(sigma)
        offsets = scale * each.points[kept] @ pose[:3, :3].T
        found.append(Landmarks(timestamp=times[k], origin=pose[:3, 3], offsets=offsets, sigma=sigma[kept]))
    return found


def _tied(session: int, kind: str, readings: list[tuple[list[Piece], Reading]], nodes: Nodes) -> Measurements:
    """Over all the maps of a run, the longest first. A reason counts only if none gave a length."""
    lengths, ups = [Lengths.none()], [Ups.none()]
    for parts, reading in readings:
        lengths += [each for part in parts for each in part.lengths(reading.spans, nodes)]
        if reading.up:
            node = parts[0].nodes[0]
            vector = nodes.world_T_camera[node, :3, :3].T @ reading.up.vector
            ups.append(rows.single(Ups, node=node, vector=vector, sigma=reading.up.sigma))
    spoken = [reading for _, reading in readings if len(reading.spans)] or [readings[0][1]]
    return Measurements(
        session=session,
        kind=kind,
        lengths=rows.join(lengths),
        shared_sigma=max(reading.shared_sigma for reading in spoken),
        confirmed=any(reading.confirmed for reading in spoken),
        ups=rows.join(ups),
        reason=None if len(lengths) > 1 else spoken[0].reason,
        note=" ".join(dict.fromkeys(reading.note for reading in spoken if reading.note)) or None,
    )
