"""Finds the tracks that do not belong to the rigid scene, before they have a say in the pose.

A robust fit cannot: a landmark's depth gives way, so a passing lorry is a wall beside a creeping camera,
and a dashboard is the horizon. Here the older tracks fix the pose, and each depth stays plausible.
"""

from dataclasses import replace

import cv2
import numpy as np

from scalix_core import resection, rows
from scalix_core.arrays import Array
from scalix_core.kernels import median
from scalix_core.landmarks import Landmarks, well_placed
from scalix_tracker.features.tracks import Tracks
from scalix_tracker.frame import Frame
from scalix_tracker.motion.plausibility import is_implausible, lacks_parallax
from scalix_tracker.odometry.local_map import LocalMap
from scalix_tracker.odometry.motion_model import REST
from scalix_tracker.odometry.posed_frame import PosedFrame, Rejected, seen_in

STILL, MOVED = 0.7, 3.0  # pixels since the last keyframe
YOUNG = 4  # frames; the last keyframe's own tracks are young until the next
FEWEST_OLD = 20  # corners that can fix a pose alone
FEWEST_STILL, FEWEST_MOVED = 8, 15  # tracks, for two motions to be told apart
AGREEING = 0.6  # share of the tracks that a pose must explain before it judges others
BACKDROP_AREA = 0.35  # share of the picture that still tracks must span to be the scene, or else moved ones
BACKDROP_DEPTH = 1.3  # times farther than what moves, from which still tracks are the scene behind it
EVIDENT = 0.15  # share of the tracks from which something surely moves, and its outline goes with it
NEIGHBOURS, LIKE_NEIGHBOURS = 6, 4  # a thing has several tracks; a lone one is left to the robust fit


def reject(
    before: Tracks, found: Tracks, frame: Frame, guess: Array, local_map: LocalMap, seed: int
) -> Rejected:
    """Judge the tracks of the frame before, of which flow has `found` some in this one."""
    age, few_still = frame.number - before.born.max(), (found.travel < STILL).sum() < FEWEST_STILL
    if few_still and age & (age - 1):  # a disagreement grows, so it is looked for at ages 1, 2, 4, 8...
        return Rejected()
    newest_corners = before.is_corner & (before.born == before.born.max())
    missed = rows.take(before, newest_corners & ~rows.among(before.landmarks, found.landmarks))
    stayed = missed.have_stayed(frame)  # flow looked for them where the scene went
    tracks = rows.join([found, rows.take(missed, stayed)]) if stayed.any() else found
    landmarks, still = local_map.get(tracks.landmarks), (tracks.travel < STILL) & tracks.is_corner
    old = _elders(tracks, before.born.max(), frame.number)
    foreign, vanished = np.zeros(len(tracks), bool), missed.landmarks[:0]
    if (still & old).sum() >= FEWEST_STILL:
        foreign[old] = _lesser_motion(rows.take(tracks, old), rows.take(landmarks, old), frame, guess, seed)
    judges = old & ~foreign
    if not old.all() and judges.sum() >= FEWEST_OLD:
        seen = seen_in(frame, tracks)
        by_judges = replace(seen, rays=seen.rays[judges], whitening=seen.whitening[judges])
        fit = resection.refine(guess, rows.take(landmarks, judges), by_judges)
        if fit.count >= AGREEING * judges.sum():
            foreign |= ~old & is_implausible(fit.world_T_camera, landmarks, seen, still)
        if median(tracks.travel[judges]) < STILL:  # then nothing but motion loses a track
            vanished = missed.landmarks[~stayed]
    if foreign.mean() < EVIDENT:
        foreign = _in_groups(foreign, tracks.pixels) | (foreign & old)
    elif judges.any() and median(tracks.travel[judges]) < REST:
        foreign |= tracks.travel > STILL
    return Rejected(
        moving=np.concatenate([tracks.landmarks[foreign & ~still], vanished]),
        fixed=tracks.landmarks[foreign & still],
    )


def without_escorts(posed: PosedFrame, local_map: LocalMap) -> PosedFrame:
    """Leave out the landmarks whose depth was known, and that have since kept pace with the camera."""
    known, now = local_map.get(posed.tracks.landmarks), posed.fit.landmarks
    escorts = well_placed(known.points[:, 2], known.sigma) & lacks_parallax(
        known.points[:, 2], now.points[:, 2], now.sigma
    )
    if not escorts.any() or (~escorts).sum() < FEWEST_OLD:
        return posed
    moving = np.concatenate([posed.rejected.moving, posed.tracks.landmarks[escorts]])
    return replace(posed.only(~escorts), rejected=replace(posed.rejected, moving=moving))


def _elders(tracks: Tracks, keyframe: int, now: int) -> Array:
    """The oldest generation that can fix a pose, or else all."""
    for born_before in (min(keyframe, now - YOUNG), keyframe):
        if ((old := tracks.born < born_before) & tracks.is_corner).sum() >= FEWEST_OLD:
            return old
    return np.ones(len(tracks), bool)


def _lesser_motion(tracks: Tracks, landmarks: Landmarks, frame: Frame, guess: Array, seed: int) -> Array:
    """If some tracks stand still while others move, and no one pose explains both: those to leave out.

    Either the camera rests and something passes in front of the scene, or it moves and carries something
    along in front of the scene. So the scene is whatever lies behind and around the other.
    """
    still, moved = (tracks.travel < STILL) & tracks.is_corner, tracks.travel > MOVED
    nothing = np.zeros(len(tracks), bool)
    if moved.sum() < FEWEST_MOVED:
        return nothing
    movers = rows.take(landmarks, moved), seen_in(frame, rows.take(tracks, moved))
    fit = resection.refine(guess, *movers)
    if fit.count < AGREEING * moved.sum():
        fit = resection.ransac(*movers, seed) or fit
    unexplained = is_implausible(fit.world_T_camera, landmarks, seen_in(frame, tracks), ~moved)
    stuck = still & unexplained
    if stuck.sum() < FEWEST_STILL or fit.count < AGREEING * moved.sum():
        return nothing
    nearness = landmarks.points[:, 2]
    behind = median(nearness[moved]) > BACKDROP_DEPTH * median(nearness[stuck])
    around, span = _area(tracks.pixels[still], frame), _area(tracks.pixels[moved], frame)
    if around > BACKDROP_AREA and (behind or span < BACKDROP_AREA):
        return moved if stuck.sum() >= max(FEWEST_OLD, still.sum() / 2) else nothing
    return unexplained & ~moved if span > BACKDROP_AREA else nothing


def _area(pixels: Array, frame: Frame) -> float:
    picture = frame.picture.of(frame.grey) if frame.picture else frame.grey
    return cv2.contourArea(cv2.convexHull(pixels.astype(np.float32))) / picture.size


def _in_groups(flagged: Array, pixels: Array) -> Array:
    if flagged.sum() < LIKE_NEIGHBOURS:
        return np.zeros_like(flagged)
    distance = (pixels[flagged, :1] - pixels[:, 0]) ** 2 + (pixels[flagged, 1:] - pixels[:, 1]) ** 2
    nearest = np.argpartition(distance, NEIGHBOURS - 1, axis=1)[:, :NEIGHBOURS]
    grouped = flagged.copy()
    grouped[flagged] = flagged[nearest].sum(axis=1) >= LIKE_NEIGHBOURS
    return grouped
