"""The stored poses of the keyframes in one robot's window."""

from dataclasses import replace

import numpy as np

from scalix_backend.graph.atlas import Atlas
from scalix_backend.mapping.mapper import Mapper, attachment_at
from scalix_backend.scene.tables import Attachment, KeyframeRecord
from scalix_backend.storage.store import Store
from scalix_backend.window.member import Member
from scalix_core.messages import Keyframe


class Records:
    """Call with the site's lock held."""

    def __init__(self, atlas: Atlas, journal: Store, session: int, mapper: Mapper, localize: bool) -> None:
        self._atlas, self._journal, self._session = atlas, journal, session
        self._mapper, self._localize = mapper, localize
        self._open: dict[Member, KeyframeRecord] = {}

    def begin(self, member: Member, keyframe: Keyframe) -> None:
        self._open[member] = KeyframeRecord(
            index=keyframe.index,
            timestamp=keyframe.timestamp,
            frames=keyframe.frames,
            previous_T_camera=keyframe.previous_T_camera,
            scale=member.scale,
            scale_variance=member.scale_variance,
        )

    def write(self, member: Member) -> KeyframeRecord:
        """Store where a keyframe lies: it is a node itself, or hangs on the nodes near it."""
        record, mapper, pose = self._open[member], self._mapper, member.world_T_camera
        if member.node is not None:
            record = replace(record, own=Attachment(member.node, np.eye(4), member.scale))
        else:
            revisited = mapper.best_revived(member)
            attachment = (
                attachment_at(revisited) if revisited else None if record.revisited else mapper.attachment
            )
            record = replace(record, own=record.own or (mapper.parent and mapper.parent.seen_from(pose)))
            if attachment and (revisited or self._localize or member is next(reversed(self._open))):
                record = replace(record, revisited=attachment.seen_from(pose), closure=mapper.closure)
        if record.first_map_id is None and (placing := self._atlas.attachment_of(record)):
            record = replace(record, first_map_id=int(self._atlas.nodes.map_id[placing.node]))
        self._open[member] = record = replace(record, scale=member.scale)
        self._journal.put_record(self._session, record)
        self._atlas.revisits.note(record)
        return record

    def end(self, member: Member) -> KeyframeRecord:
        """Its last writing, as it leaves the window."""
        record = self.write(member)
        del self._open[member]
        return record
