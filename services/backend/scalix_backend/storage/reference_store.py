"""What format 2 keeps of references, to and from the rows of the map file. schema_2.sql gives the format."""

from collections.abc import Iterator

import numpy as np

from scalix_backend.scene.measurements import Lengths, Measurements, Ups
from scalix_backend.storage import cells
from scalix_backend.storage.database import Database, Row
from scalix_core.references import Cues, Samples, Up
from scalix_core.relief import Relief


class ReferenceStore(Database):
    def measurements(self) -> list[Measurements]:
        return list(map(_measurements, self.read("measurements", "ORDER BY session, kind")))

    def put_measurements(self, said: Measurements) -> None:
        lengths, ups = said.lengths, said.ups
        cells.check_scales(lengths.metres, lengths.sigma, said.shared_sigma, ups.sigma)
        row = (
            *(int(said.session), said.kind),
            *(cells.blob(lengths.first, "<i8"), cells.blob(lengths.last, "<i8")),
            *(cells.blob(lengths.metres), cells.blob(lengths.sigma)),
            *(float(said.shared_sigma), int(said.confirmed)),
            *(cells.blob(ups.node, "<i8"), cells.blob(cells.sound(np.column_stack([ups.vector, ups.sigma])))),
            *(said.reason, said.note),
        )
        self.write("measurements", [row])

    def cues(self, session: int) -> Iterator[tuple[int, Cues]]:
        """By keyframe. The file is read now, and the rows are decoded as they are asked for."""
        return map(_cues, list(self.read("cues", "WHERE session = ? ORDER BY position", session)))

    def put_cues(self, session: int, position: int, cues: Cues) -> None:
        up = cues.up and cells.blob(np.r_[cues.up.vector, cues.up.sigma])
        blobs = (
            cells.blob(cues.lines, "<f4"),
            cells.blob(cues.markers, "<i8"),
            cells.blob(cues.corners, "<f4"),
        )
        self.write("cues", [(session, int(position), up, *blobs)])

    def samples(self, session: int) -> Iterator[tuple[int, Samples]]:
        """As `cues`."""
        return map(_samples, list(self.read("samples", "WHERE session = ? ORDER BY abs(position)", session)))

    def has_samples(self, session: int) -> bool:
        return bool(list(self.read("samples", "WHERE session = ? LIMIT 1", session)))

    def put_samples(self, session: int, position: int, samples: Samples) -> None:
        blobs = map(cells.blob, (samples.imu, samples.gps, samples.odometry))
        self.write("samples", [(session, int(position), *blobs)])

    def relief(self, node: int) -> Relief | None:
        with self.explaining("read"):
            for _, width, depth, bounds in list(self.read("reliefs", "WHERE node = ?", int(node))):
                return Relief(depth=cells.array(depth, "<f2", width), bounds=cells.array(bounds, "<f4", 4)[0])
        return None

    def put_relief(self, node: int, relief: Relief) -> None:
        blobs = cells.blob(relief.depth, "<f2"), cells.blob(relief.bounds, "<f4")
        self.write("reliefs", [(int(node), relief.depth.shape[1], *blobs)])


def _measurements(row: Row) -> Measurements:
    session, kind, first, last, metres, sigma, shared_sigma, confirmed, up_nodes, up, reason, note = row
    lengths = Lengths(
        first=cells.array(first, "<i8"),
        last=cells.array(last, "<i8"),
        metres=cells.numbers((), metres),
        sigma=cells.numbers((), sigma),
    )
    up = cells.numbers((4,), up)
    ups = Ups(node=cells.array(up_nodes, "<i8"), vector=up[:, :3], sigma=up[:, 3])
    cells.check_scales(lengths.metres, lengths.sigma, shared_sigma, ups.sigma)
    if any(len({len(column) for column in vars(table).values()}) > 1 for table in (lengths, ups)):
        raise ValueError("a reference has columns of different lengths")
    return Measurements(
        session=session,
        kind=kind,
        lengths=lengths,
        shared_sigma=shared_sigma,
        confirmed=bool(confirmed),
        ups=ups,
        reason=reason,
        note=note,
    )


def _cues(row: Row) -> tuple[int, Cues]:
    _, position, up, lines, markers, corners = row
    up = None if up is None else cells.numbers((4,), up)[0]
    return position, Cues(
        up=None if up is None else Up(vector=up[:3], sigma=float(up[3])),
        lines=cells.array(lines, "<f4", 4),
        markers=cells.array(markers, "<i8"),
        corners=cells.array(corners, "<f4", 4, 2),
    )


def _samples(row: Row) -> tuple[int, Samples]:
    _, position, imu, gps, odometry = row
    return position, Samples(
        imu=cells.array(imu, "<f8", 7),
        gps=cells.array(gps, "<f8", 7),
        odometry=cells.array(odometry, "<f8", 2),
    )
