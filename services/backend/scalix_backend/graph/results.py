"""Trajectories, clouds and summaries, read from the atlas as it stands."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from scalix_backend.graph import uncertainty
from scalix_backend.graph.atlas import Atlas
from scalix_backend.graph.smoothing import smoothed
from scalix_backend.scale import reports
from scalix_backend.scene import placement
from scalix_backend.scene.measurements import Measurements
from scalix_backend.scene.tables import KeyframeRecord
from scalix_backend.storage.store import Store
from scalix_core import geometry, rows
from scalix_core.arrays import Array
from scalix_core.landmarks import positions, well_placed
from scalix_core.results import Cloud, KeyframeTable, MapInfo, SessionResult, Sightings, Trajectory

CLOUD_SIGMA = 0.1  # relative depth error up to which a landmark is shown
_NO_POINTS: tuple[Array, ...] = (
    *(np.empty(0, np.int64), np.empty(0), np.empty((0, 3), np.float32)),
    *(np.empty((0, 3), np.uint8), np.empty(0, np.int32), np.empty((0, 2), np.float32)),
)


def locate(atlas: Atlas, record: KeyframeRecord) -> tuple[int, Array] | None:
    return placement.locate(atlas.attachment_of(record), atlas.nodes)


def trajectories(atlas: Atlas, records: Iterable[KeyframeRecord]) -> list[Trajectory]:
    """One for each map that these keyframes lie in, the longest first."""
    by_map: dict[int, list[placement.Placed]] = defaultdict(list)
    for part in placement.placed(records, atlas.nodes, atlas.attachment_of):
        by_map[part.map_id].append(part)
    found = [
        Trajectory(
            timestamps=np.concatenate([part.timestamps for part in parts]),
            world_T_camera=np.concatenate([part.world_T_camera for part in parts]),
            map_id=map_id,
            scale_sigma=uncertainty.stated_sigma(atlas.nodes, map_id),
            up=atlas.up(map_id),
        )
        for map_id, parts in by_map.items()
    ]
    found = [replace(run, world_T_camera=smoothed(run.timestamps, run.world_T_camera)) for run in found]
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


def of_session(
    atlas: Atlas, journal: Store, session: int, seconds: dict[str, float], unread: Sequence[Measurements] = ()
) -> SessionResult:
    """`unread` are the references that the session was given and that the graph never saw."""
    records, nodes = list(journal.records(session)), atlas.nodes
    largest, *others = trajectories(atlas, records) or [
        Trajectory(np.empty(0), np.empty((0, 4, 4)), None, math.inf)
    ]
    keyframes = [record for record in records if not math.isnan(record.timestamp)]
    keyframe_of = {
        e.own.node: e.index for e in keyframes if e.own and nodes.timestamp[e.own.node] == e.timestamp
    }
    run_of = atlas.revisits.run_of
    loops = [
        (
            nodes.timestamp[newer],
            nodes.timestamp[older] if run_of(nodes.session[older]) == run_of(session) else math.nan,
        )
        for older, newer in atlas.revisits.loops()
        if nodes.session[newer] == session
    ]
    said = [each for each in atlas.measurements.values() if each.session == session] or list(unread)
    largest, *others = (
        replace(
            run,
            references=reports.of_map(nodes, said, run.map_id),
            earth=atlas.earth.get((session, run.map_id or 0)),
        )
        for run in (largest, *others)
    )
    points, sightings = cloud(atlas, largest.map_id, keyframe_of)
    return SessionResult(
        trajectory=replace(largest, other_maps=tuple(others)),
        keyframes=_table(atlas, keyframes),
        cloud=points,
        sightings=sightings,
        loops=np.array(loops, float).reshape(-1, 2),
        seconds=seconds,
        warnings=(*reports.warnings(nodes, said, largest.map_id), *uncertainty.path_warnings(nodes, largest)),
    )


def maps(atlas: Atlas) -> tuple[MapInfo, ...]:
    nodes, found = atlas.nodes, []
    looped = [int(nodes.map_id[newer]) for _, newer in atlas.revisits.loops()]
    for map_id in np.unique(nodes.map_id).tolist():
        sessions = nodes.session[nodes.map_id == map_id]
        robots = tuple(sorted({atlas.sessions[session][0] for session in np.unique(sessions).tolist()}))
        found.append(
            MapInfo(
                map_id, len(sessions), robots, looped.count(map_id), uncertainty.stated_sigma(nodes, map_id)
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
