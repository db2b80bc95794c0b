"""A run that outlived a tracker is several backend sessions. Their results are joined at the end."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from scalix_api.endpoint import Endpoint
from scalix_api.errors import InputError
from scalix_api.limits import check_name
from scalix_api.v1.tracker_pb2 import OpenTracking, Part
from scalix_core import rows
from scalix_core.messages import Frames, SessionInfo
from scalix_core.parts import until
from scalix_core.results import KeyframeTable, RunResult, SessionResult, Trajectory
from scalix_tracker.rpc.backend_link import RemoteBackend

MAX_PARTS = 1000
MAX_KEYFRAMES = 1_000_000


def check(parts: Sequence[Part]) -> None:
    if len(parts) > MAX_PARTS or sum(part.keyframes for part in parts) > MAX_KEYFRAMES:
        raise InputError(f"a run has at most {MAX_PARTS} parts and {MAX_KEYFRAMES:,} keyframes")
    for part in parts:
        check_name(part.id, "part id")


def join(run: RunResult, opening: OpenTracking, backend: Endpoint, info: SessionInfo) -> RunResult:
    """`run` is the last part, and its session must be closed: a robot has one at a time."""
    if not opening.parts:
        return run
    sessions = []
    for part in opening.parts:
        link = RemoteBackend(backend, opening.site, replace(info, key=part.id))
        try:
            earlier = link.finish(Frames(), False)
        finally:
            link.close()
        sessions.append(_with_keyframes(earlier, part.keyframes) if opening.details else earlier)
    warning = (
        "The tracker was restarted during the run, or the site replaced; "
        "some frames before that may have no final pose."
    )
    return replace(run, session=join_sessions([*sessions, run.session]), warnings=(*run.warnings, warning))


def join_sessions(sessions: Sequence[SessionResult]) -> SessionResult:
    """The cloud and the sightings are those of the latest part that lies in the main map."""
    sessions = _without_repeats(sessions)
    trajectory = _joined([each for s in sessions for each in (s.trajectory, *s.trajectory.other_maps)])
    in_main = [number for number, s in enumerate(sessions) if s.trajectory.map_id == trajectory.map_id]
    number = in_main[-1] if in_main else len(sessions) - 1
    main, first_row = sessions[number], sum(len(s.keyframes.timestamps) for s in sessions[:number])
    if not in_main:
        trajectory = _joined([trajectory, *trajectory.other_maps], main.trajectory.map_id)
    columns = (
        np.concatenate([getattr(s.keyframes, f.name) for s in sessions]) for f in fields(KeyframeTable)
    )
    return replace(
        main,
        trajectory=trajectory,
        keyframes=KeyframeTable(*columns),
        sightings=replace(main.sightings, keyframes=main.sightings.keyframes + first_row),
        loops=np.concatenate([s.loops for s in sessions]),
    )


def _without_repeats(sessions: Sequence[SessionResult]) -> list[SessionResult]:
    """What two parts tracked counts in the later. The keyframes of the earlier keep their rows, unplaced."""
    trimmed, later = [], math.inf
    for session in reversed(sessions):
        table, paths = session.keyframes, (session.trajectory, *session.trajectory.other_maps)
        table = replace(table, map_ids=np.where(table.timestamps < later, table.map_ids, -1))
        sightings = rows.take(session.sightings, table.map_ids[session.sightings.keyframes] >= 0)
        trajectory = until(session.trajectory, later)
        trimmed.append(replace(session, trajectory=trajectory, keyframes=table, sightings=sightings))
        later = min([later, *(path.timestamps[0] for path in paths if len(path))])
    return trimmed[::-1]


def _joined(pieces: Sequence[Trajectory], main_id: int | None = None) -> Trajectory:
    """Pieces come in order of time within each map. The main map is the given one, or else the largest."""
    maps: dict[int | None, Trajectory] = {}
    for piece in filter(len, pieces):
        before = [maps[piece.map_id]] if piece.map_id in maps else []
        timestamps = np.concatenate([each.timestamps for each in (*before, piece)])
        poses = np.concatenate([each.world_T_camera for each in (*before, piece)])
        maps[piece.map_id] = replace(piece, timestamps=timestamps, world_T_camera=poses, other_maps=())
    if not maps:
        return pieces[-1]
    main, *others = sorted(maps.values(), key=lambda each: (each.map_id != main_id, -len(each)))
    return replace(main, other_maps=tuple(others))


def _with_keyframes(session: SessionResult, count: int) -> SessionResult:
    """A row for each keyframe that the client saw, stored or not, so that its later ones keep their rows."""
    table, missing = session.keyframes, max(count - len(session.keyframes.timestamps), 0)
    last_time = table.timestamps[-1] if len(table.timestamps) else 0.0
    unplaced = {"timestamps": last_time, "map_ids": -1, "world_T_camera": np.eye(4)}
    columns = []
    for field in fields(table):
        column = getattr(table, field.name)
        filler = np.full((missing, *column.shape[1:]), unplaced.get(field.name, np.nan), column.dtype)
        columns.append(np.concatenate([column[:count], filler]))
    kept = session.sightings.keyframes < count
    sightings = {
        field.name: getattr(session.sightings, field.name)[kept] for field in fields(session.sightings)
    }
    return replace(
        session, keyframes=KeyframeTable(*columns), sightings=replace(session.sightings, **sightings)
    )
