"""A printed square of known side, triangulated from the keyframes that saw it."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from scalix_backend.references.reading import Reading, Spans, View
from scalix_core.arrays import Array
from scalix_core.references import MARKER_NUMBER_BITS

FEWEST_VIEWS = 3
MOST_VIEWS = 16  # of one visit; the map's scale may drift over more
LONGEST_GAP = 4.0  # seconds without the marker that end a visit
RAY_SIGMA = 0.001  # radians: a corner's error, and that of its keyframe's pose
MISFIT = 0.004  # radians by which rays may miss a corner that stood still
VAGUEST = 0.05  # relative sigma of a side beyond which a visit says nothing
SHAPE_TOLERANCE = 0.06  # by which sides and diagonals may differ from a square's, beyond their sigma
SAME_PLACE = 0.5  # of its distance from the camera, by which drift may move a marker between visits
AGREEMENT = (0.04, 4.0)  # visits may differ in size by this share, and this many sigmas more
SHARED_SIGMA = 0.005  # a printer, a ruler, and the ink's edge
NO_PARALLAX = "it was not seen from far enough apart, or it moved with the camera: lay it down and pass it"
PAIRS = np.array([[0, 1], [1, 2], [2, 3], [3, 0], [0, 2], [1, 3]])
SQUARE = np.array([1, 1, 1, 1, 2**0.5, 2**0.5])


@dataclass(frozen=True)
class Visit:
    start: float
    end: float
    centre: Array
    distance: float
    side: float  # in the map, at its present scale
    sigma: float  # relative
    fits: bool  # whether the rays meet in a square


def measure(views: Sequence[View], side: float) -> Reading:
    seen: dict[int, list[tuple[View, Array]]] = defaultdict(list)
    faults: dict[int, str] = {}
    for view in views:
        for marker, corners in zip(view.cues.markers.tolist(), view.cues.corners, strict=True):
            seen[marker].append((view, corners))
        for marker, count in Counter(view.cues.markers.tolist()).items():
            if count > 1:
                faults[marker] = "is printed twice: give each print a number of its own"
    if not seen:
        return Reading(reason="no ArUco or AprilTag marker was seen")
    visits: list[Visit] = []
    for marker in seen.keys() - faults.keys():
        own = [visit for part in _split(seen[marker]) if (visit := _triangulate(part))]
        if fault := _fault(own):
            faults[marker] = fault
        else:
            visits += [visit for visit in own if visit.fits and visit.sigma < VAGUEST]
    said = [f"marker {marker % 2**MARKER_NUMBER_BITS} {fault}" for marker, fault in sorted(faults.items())]
    if not visits:
        return Reading(reason="; ".join(said[:3]) or NO_PARALLAX)
    visits.sort(key=lambda visit: visit.start)
    start, end, sides, sigma = np.array([(v.start, v.end, v.side, v.sigma) for v in visits]).T
    off = np.abs(np.log(sides / sides[sigma.argmin()]))
    if (off > AGREEMENT[0] + AGREEMENT[1] * np.hypot(sigma, sigma.min())).any():
        return Reading(reason=f"the markers seen differ in size by {np.expm1(off.max()):.0%}")
    return Reading(
        spans=Spans(start=start, end=end, factor=side / sides, sigma=sigma),
        shared_sigma=SHARED_SIGMA,
        note=f"Left out: {'; '.join(said[:3])}." if said else None,
    )


def _split(seen: list[tuple[View, Array]]) -> list[list[tuple[View, Array]]]:
    times, paths = np.array([(view.timestamp, view.path) for view, _ in seen]).T
    stays = np.split(
        np.arange(len(seen)), np.flatnonzero((np.diff(times) > LONGEST_GAP) | np.diff(paths).astype(bool)) + 1
    )
    parts = [part for stay in stays for part in np.array_split(stay, -(-len(stay) // MOST_VIEWS))]
    return [[seen[k] for k in part] for part in parts if len(part) >= FEWEST_VIEWS]


def _triangulate(seen: list[tuple[View, Array]]) -> Visit | None:
    """None if the camera did not move enough to tell."""
    poses = np.array([view.world_T_camera for view, _ in seen])
    origins, corners = poses[:, :3, 3], np.array([corners for _, corners in seen], float)
    rays = np.concatenate([corners, np.ones((len(seen), 4, 1))], axis=2) @ poses[:, :3, :3].swapaxes(1, 2)
    rays /= np.linalg.norm(rays, axis=2, keepdims=True)
    off_ray, weight = np.eye(3) - rays[..., None] * rays[..., None, :], np.ones(len(seen))
    for _ in range(3):
        normal = np.einsum("v,vcij->cij", weight, off_ray) + 1e-12 * weight.sum() * np.eye(3)
        pull = np.einsum("v,vcij,vj->ci", weight, off_ray, origins)
        points = np.linalg.solve(normal, pull[..., None])[..., 0]
        ways = points - origins[:, None]
        ranges = np.linalg.norm(ways, axis=2).mean(axis=1) + 1e-12
        miss = np.linalg.norm(np.einsum("vcij,vcj->vci", off_ray, ways), axis=2).mean(axis=1) / ranges
        weight = ranges**-2 / (1 + (miss / MISFIT) ** 2)
    distance, misfit = float(np.median(ranges)), float(np.median(miss))
    # The four corners share each pose's error, so they count as one.
    sigma = max(RAY_SIGMA, misfit) / np.linalg.eigvalsh(normal.mean(axis=0))[0] ** 0.5 / distance
    if np.ptp(origins, axis=0).max() < VAGUEST * distance and misfit < MISFIT:
        return None
    # A corner's depth is far less sure than its ray, so the shape may be off by as much as that depth.
    nearest = int(np.argmin(ranges * (1 + (miss / MISFIT) ** 2)))
    sides = np.linalg.norm(points[PAIRS[:, 0]] - points[PAIRS[:, 1]], axis=1) / SQUARE
    noise = sigma * ranges[nearest] / (np.median(sides) + 1e-12)
    square = np.ptp(sides) < (SHAPE_TOLERANCE + 2 * noise) * np.median(sides)
    in_front = bool(((ways * rays).sum(axis=2) > 0).all())
    return Visit(
        start=seen[0][0].timestamp,
        end=seen[-1][0].timestamp,
        centre=points.mean(axis=0),
        distance=distance,
        side=float(np.mean(sides)),
        sigma=float(sigma),
        fits=bool(misfit < MISFIT and in_front and square),
    )


def _fault(visits: list[Visit]) -> str | None:
    sound = [visit for visit in visits if visit.fits]
    if visits and len(sound) <= len(visits) / 2:
        return "moved while it was seen, or two prints have one number"
    sure = [visit for visit in sound if visit.sigma < VAGUEST]
    for earlier, later in pairwise(sure):
        if np.linalg.norm(later.centre - earlier.centre) > SAME_PLACE * max(earlier.distance, later.distance):
            return "was seen in two places: it was moved, or two prints have one number"
    return None
