"""What one robot is told of each keyframe: where it lies, how surely, and what has happened to its map."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from scalix_backend import admission
from scalix_backend.graph import uncertainty
from scalix_backend.graph.atlas import Atlas
from scalix_backend.scene.ids import common
from scalix_backend.scene.tables import KeyframeRecord
from scalix_backend.window.window import Window
from scalix_core import geometry
from scalix_core.arrays import Array
from scalix_core.messages import Event, KeyframeUpdate

STEP_DRIFT = 0.003  # scene depths and radians, for each keyframe between a camera and the node that places it
KEPT = 16  # answers, for a tracker that did not get them and asks again


class Updates:
    """Call with the site's lock held."""

    def __init__(self, atlas: Atlas, localize: bool, latest: KeyframeRecord | None) -> None:
        self._atlas, self._localize = atlas, localize
        self._events_told, self._map_told = atlas.event_count, latest.first_map_id if latest else None
        self._given: deque[KeyframeUpdate] = deque(maxlen=KEPT)

    def new(
        self, record: KeyframeRecord, steps: int, window: Window, refined: Array, outliers: Array
    ) -> KeyframeUpdate:
        """For the window's newest keyframe, which is `steps` keyframes from the node that places it."""
        member, placed = window.own[-1], self._place(record, steps, self._map_told)
        kept = common(member.tracked, refined)[0]
        points = window.as_sensed(member, kept)
        points[:, 2] = np.maximum(points[:, 2] / member.scale, 0)
        self._map_told = placed.map_id
        self._given.append(
            replace(
                placed,
                landmarks=admission.tracker_ids(member.tracked[kept]),
                points=points,
                inverse_depth_sigma=member.features.sigma[kept] / np.float32(member.scale),
                outliers=admission.tracker_ids(outliers),
            )
        )
        return self._given[-1]

    def again(self, record: KeyframeRecord, before: KeyframeRecord | None) -> KeyframeUpdate:
        """The same answer if it is still at hand, since it may hold news. If not, what the file knows."""
        for given in self._given:
            if given.index == record.index:
                return given
        placed = self._place(record, 1, before.first_map_id if before else None)
        if not self._given:  # a resumed run is catching up
            self._map_told = placed.map_id
        return placed

    def _place(self, record: KeyframeRecord, steps: int, map_told: int | None) -> KeyframeUpdate:
        nodes, ids = self._atlas.nodes, np.empty(0, np.int64)
        unplaced = KeyframeUpdate(
            index=record.index,
            map_id=None,
            world_T_camera=np.eye(4),
            covariance=np.eye(6),
            metres_per_unit=1.0,
            scale_sigma=math.inf,
            landmarks=ids,
            points=np.empty((0, 3), np.float32),
            inverse_depth_sigma=np.empty(0, np.float32),
            outliers=ids,
        )
        if (attachment := self._atlas.attachment_of(record)) is None:
            return unplaced
        map_id = int(nodes.map_id[attachment.node])
        world_T_camera, metres_per_unit = geometry.split_similarity(attachment.world_S_frame(nodes))
        scale_sigma, bias = uncertainty.scale_sigma(nodes, map_id)
        reach = nodes.scene_depth[attachment.node] * nodes.scale[attachment.node]
        drift = STEP_DRIFT * math.sqrt(steps) * np.repeat([reach, 1.0], 3)
        return replace(
            unplaced,
            map_id=map_id,
            world_T_camera=world_T_camera,
            covariance=uncertainty.of_pose(nodes, attachment.node, world_T_camera, bias, drift),
            metres_per_unit=float(metres_per_unit),
            scale_sigma=scale_sigma,
            up=self._atlas.up(map_id).vector,
            bias=float(nodes.bias[(record.own or attachment).node]),
            event=self._news(map_id, map_told, fresh=record.previous_T_camera is None),
        )

    def _news(self, map_id: int, map_told: int | None, fresh: bool) -> Event | None:
        event, self._events_told = self._atlas.news(map_id, self._events_told), self._atlas.event_count
        if fresh:
            return Event.MERGE if self._localize else event
        if map_id != map_told:  # whatever else happened since, this matters most
            parted = map_told is not None and map_id > map_told  # a merged map has the lower id of the two
            return Event.UNDO if parted else Event.MERGE
        return event
