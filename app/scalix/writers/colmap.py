"""The keyframes and landmarks as a binary COLMAP model, with the images that it names."""

import struct
from pathlib import Path

import numpy as np

from scalix.writers.spool import Spool
from scalix.writers.trajectories import quaternions
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.geometry import inverse
from scalix_core.results import Cloud, SessionResult, Sightings

PINHOLE = 1
PIXEL_CENTRE = 0.5  # COLMAP counts from the corner of the first pixel
SHORTEST_TRACK = 2  # sightings; COLMAP's bundle adjustment accepts no fewer
POINT_2D = np.dtype([("pixel", "<f8", 2), ("point", "<u8")])
POINT_3D = np.dtype([("id", "<u8"), ("xyz", "<f8", 3), ("rgb", "u1", 3), ("error", "<f8"), ("length", "<u8")])


def write_colmap(folder: Path, session: SessionResult, camera: Camera, spool: Spool) -> None:
    """Ids are rows of the keyframe table and of the cloud, plus 1. Each lens of a zoom is a camera."""
    model, images = folder / "sparse" / "0", folder / "images"
    model.mkdir(parents=True)
    images.mkdir()
    placed = session.keyframes.map_ids == session.trajectory.map_id
    camera_T_world = inverse(session.keyframes.world_T_camera)
    sightings, errors = _tracks(session, placed, camera_T_world)
    starts = np.searchsorted(sightings.keyframes, np.arange(len(placed) + 1))

    lenses = {index: spool.lenses.get(index, camera) for index in np.flatnonzero(placed).tolist()}
    ids = {lens: number for number, lens in enumerate(dict.fromkeys(lenses.values()) or [camera], 1)}
    cameras = b"".join(_camera(number, lens) for lens, number in ids.items())
    (model / "cameras.bin").write_bytes(struct.pack("<Q", len(ids)) + cameras)

    seen = np.empty(len(errors), POINT_2D)
    seen["point"] = sightings.points + 1
    poses = np.column_stack([np.roll(quaternions(camera_T_world), 1, axis=1), camera_T_world[:, :3, 3]])
    with (model / "images.bin").open("wb") as file:
        file.write(struct.pack("<Q", np.count_nonzero(placed)))
        for index, lens in lenses.items():
            rows = slice(starts[index], starts[index + 1])
            name, own = f"{index:06d}.jpg", seen[rows]
            own["pixel"] = lens.project(sightings.rays[rows]) + PIXEL_CENTRE
            file.write(struct.pack("<I7dI", index + 1, *poses[index], ids[lens]) + name.encode() + b"\0")
            file.write(struct.pack("<Q", len(own)) + own.tobytes())
            if jpeg := spool.jpeg(index):
                (images / name).write_bytes(jpeg)

    (model / "points3D.bin").write_bytes(_points(session.cloud, sightings, camera.focal * errors, starts))


def _camera(number: int, lens: Camera) -> bytes:
    centre = lens.cx + PIXEL_CENTRE, lens.cy + PIXEL_CENTRE
    return struct.pack("<IiQQ4d", number, PINHOLE, lens.width, lens.height, lens.fx, lens.fy, *centre)


def _tracks(session: SessionResult, placed: Array, camera_T_world: Array) -> tuple[Sightings, Array]:
    """The sightings that COLMAP can use, in order of keyframe, and the error of each one's ray."""
    every = session.sightings
    in_camera = np.einsum(
        "sij,sj->si", camera_T_world[every.keyframes, :3, :3], session.cloud.points[every.points]
    )
    in_camera += camera_T_world[every.keyframes, :3, 3]
    kept = np.flatnonzero(placed[every.keyframes] & (in_camera[:, 2] > 0))
    kept = kept[np.bincount(every.points[kept])[every.points[kept]] >= SHORTEST_TRACK]
    kept = kept[np.argsort(every.keyframes[kept], kind="stable")]
    errors = np.linalg.norm(in_camera[kept, :2] / in_camera[kept, 2:] - every.rays[kept], axis=1)
    return Sightings(every.keyframes[kept], every.points[kept], every.rays[kept]), errors


def _points(cloud: Cloud, sightings: Sightings, errors: Array, starts: Array) -> bytes:
    rows, lengths = np.unique(sightings.points, return_counts=True)
    heads = np.empty(len(rows), POINT_3D)
    heads["id"], heads["xyz"], heads["rgb"] = rows + 1, cloud.points[rows], cloud.colours[rows]
    heads["error"], heads["length"] = np.bincount(sightings.points, errors)[rows] / lengths, lengths
    place_in_image = np.arange(len(errors)) - starts[sightings.keyframes]
    tracks = np.column_stack([sightings.keyframes + 1, place_in_image]).astype("<u4")
    tracks = tracks[np.argsort(sightings.points, kind="stable")]

    # In the file, each point's fixed fields are followed by its track.
    sizes = np.column_stack([np.full(len(rows), POINT_3D.itemsize), 2 * tracks.itemsize * lengths])
    is_head = np.repeat(np.tile([True, False], len(rows)), sizes.ravel())
    data = np.empty(len(is_head), np.uint8)
    data[is_head], data[~is_head] = heads.view(np.uint8), tracks.ravel().view(np.uint8)
    return struct.pack("<Q", len(rows)) + data.tobytes()
