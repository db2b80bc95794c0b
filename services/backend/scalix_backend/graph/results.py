"""Trajectories, clouds and summaries, read from the atlas as it stands."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from scalix_backend.graph import uncertainty
from scalix_backend.graph.atlas import Atlas
from scalix_backend.scene.tables import KeyframeRecord
from scalix_backend.storage.store import Store
from scalix_core import geometry, rows
from scalix_core.arrays import Array
from scalix_core.landmarks import positions, well_placed
from scalix_core.results import Cloud, KeyframeTable, MapInfo, SessionResult, Sightings, Trajectory

CLOUD_SIGMA = 0.1  # relative depth error up to which a landmark is shown
LARGEST_BLEND = 0.3  # radians by which the two keyframes around a frame may disagree about it
_NO_POINTS: tuple[Array, ...] = (
    *(np.empty(0, np.int64), np.empty(0), np.empty((0, 3), np.float32)),
    *(np.empty((0, 3), np.uint8), np.empty(0, np.int32), np.empty((0, 2), np.float32)),
)


def locate(atlas: Atlas, record: KeyframeRecord) -> tuple[int, Array] | None:
    """A keyframe's map, and the similarity from its camera's frame, in the session's unit, to the world."""
    attachment = atlas.attachment_of(record)
    return (
        (int(atlas.nodes.map_id[attachment.node]), attachment.world_S_frame(atlas.nodes))
        if attachment
        else None
    )


def trajectories(atlas: Atlas, records: Iterable[KeyframeRecord]) -> list[Trajectory]:
    """One for each map that these keyframes lie in, the longest first."""
    pieces: dict[int, list[tuple[Array, Array]]] = defaultdict(list)
    before, since = None, 0.0
    for record in records:
        here = locate(atlas, record)
        if before and len(record.frames.timestamps):
            poses = _rigid(before[1] @ record.frames.keyframe_T_camera)
            if here and here[0] == before[0] and record.previous_T_camera is not None:
                # Each frame was tracked from the keyframe before it; the one after it has a say as well.
                later = _rigid(
                    here[1] @ geometry.inverse(record.previous_T_camera) @ record.frames.keyframe_T_camera
                )
                gap = geometry.inverse(poses) @ later
                if geometry.rotation_angle(gap).max() < LARGEST_BLEND:
                    poses = poses @ geometry.part_of(
                        gap, (record.frames.timestamps - since) / (record.timestamp - since)
                    )
            pieces[before[0]].append((record.frames.timestamps, poses))
        if here:
            pieces[here[0]].append((np.array([record.timestamp]), _rigid(here[1][None])))
        before, since = here, record.timestamp
    found = []
    for map_id, parts in pieces.items():
        timestamps, poses = map(np.concatenate, zip(*parts, strict=True))
        found.append(Trajectory(timestamps, poses, map_id, uncertainty.scale_sigma(atlas.nodes, map_id)[0]))
    return sorted(found, key=len, reverse=True)


def cloud(atlas: Atlas, map_id: int | None, keyframe_of: dict[int, int]) -> tuple[Cloud, Sightings]:
    """A map's landmarks, each from the keyframe surest of it, and their sightings by the nodes named."""
    columns = [_NO_POINTS]
    for node in np.flatnonzero(atlas.nodes.map_id == map_id).tolist():
        columns.append(_points_of(atlas, node, keyframe_of.get(node, -1)))
    ids, doubt, points, colours, seer, rays = map(np.concatenate, zip(*columns, strict=True))
    order = np.argsort(doubt, kind="stable")
    distinct, first = np.unique(ids[order], return_index=True)
    mine = seer >= 0
    sightings = Sightings(seer[mine], np.searchsorted(distinct, ids[mine]).astype(np.int32), rays[mine])
    return Cloud(points[order[first]], colours[order[first]]), sightings


def of_session(atlas: Atlas, journal: Store, session: int, seconds: dict[str, float]) -> SessionResult:
    records, nodes = list(journal.records(session)), atlas.nodes
    largest, *others = trajectories(atlas, records) or [
        Trajectory(np.empty(0), np.empty((0, 4, 4)), None, math.inf)
    ]
    keyframes = [record for record in records if not math.isnan(record.timestamp)]
    keyframe_of = {
        e.own.node: e.index for e in keyframes if e.own and nodes.timestamp[e.own.node] == e.timestamp
    }
    loops = [
        (nodes.timestamp[newer], nodes.timestamp[older] if nodes.session[older] == session else math.nan)
        for older, newer in atlas.loops()
        if nodes.session[newer] == session
    ]
    points, sightings = cloud(atlas, largest.map_id, keyframe_of)
    return SessionResult(
        trajectory=replace(largest, other_maps=tuple(others)),
        keyframes=_table(atlas, keyframes),
        cloud=points,
        sightings=sightings,
        loops=np.array(loops, float).reshape(-1, 2),
        seconds=seconds,
    )


def maps(atlas: Atlas) -> tuple[MapInfo, ...]:
    nodes, found = atlas.nodes, []
    looped = [int(nodes.map_id[newer]) for _, newer in atlas.loops()]
    for map_id in np.unique(nodes.map_id).tolist():
        sessions = nodes.session[nodes.map_id == map_id]
        robots = tuple(sorted({atlas.sessions[session][0] for session in np.unique(sessions).tolist()}))
        found.append(
            MapInfo(
                map_id, len(sessions), robots, looped.count(map_id), uncertainty.scale_sigma(nodes, map_id)[0]
            )
        )
    return tuple(sorted(found, key=lambda info: -info.keyframes))


def _points_of(atlas: Atlas, node: int, keyframe: int) -> tuple[Array, ...]:
    """A node's well placed landmarks: id, relative sigma, position, colour, the keyframe, and its ray."""
    nodes, features = atlas.nodes, atlas.features(node)[0]
    sure = rows.take(features, well_placed(features.points[:, 2], features.sigma, CLOUD_SIGMA))
    points = geometry.transform(nodes.world_T_camera[node], nodes.scale[node] * positions(sure.points))
    doubt, seer = sure.sigma / sure.points[:, 2], np.full(len(points), keyframe, np.int32)
    return sure.landmarks, doubt, points.astype(np.float32), sure.colours, seer, sure.rays


def _table(atlas: Atlas, records: list[KeyframeRecord]) -> KeyframeTable:
    located = [locate(atlas, record) or (-1, np.eye(4)) for record in records]
    poses, metres_per_unit = geometry.split_similarity(
        np.reshape([place for _, place in located], (-1, 4, 4))
    )
    sigma = np.sqrt(np.array([record.scale_variance for record in records], float))
    scale = np.where(np.isnan(sigma), np.nan, metres_per_unit * [record.scale for record in records])
    timestamps, map_ids = (
        np.array([record.timestamp for record in records]),
        np.array([m for m, _ in located], np.int64),
    )
    return KeyframeTable(timestamps, map_ids, poses, scale, sigma)


def _rigid(world_S_camera: Array) -> Array:
    return geometry.split_similarity(world_S_camera)[0]
