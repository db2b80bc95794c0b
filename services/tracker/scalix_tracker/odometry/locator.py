"""Finds a frame's pose in the local map, by the cheapest means that works."""

from dataclasses import replace

import numpy as np

from scalix_core import geometry, matching, resection, rows
from scalix_core.arrays import Array
from scalix_core.config import TrackerConfig
from scalix_core.landmarks import Landmarks, well_placed
from scalix_core.resection import Seen
from scalix_tracker.features import brisk, flow, keypoints
from scalix_tracker.features.tracks import Tracks
from scalix_tracker.frame import Frame
from scalix_tracker.motion import rigidity
from scalix_tracker.motion.left_out import LeftOut
from scalix_tracker.odometry.local_map import LocalMap
from scalix_tracker.odometry.posed_frame import PosedFrame, Rejected, seen_in
from scalix_tracker.odometry.prediction import follow

FEWEST_INLIERS = 15
FEWEST_MATCHED_INLIERS = 20  # descriptors have no continuity to vouch for them
CHANCE = 0.15  # share of the tracks that flow must keep: after a jump, a tenth can fit look-alike edges
CONVINCING = 0.4  # share of the corners found and fitting, above which nothing else is tried
CLEAN = 0.85  # share of inliers below which RANSAC gets a say
STRAINED = 0.5  # cost for each track, above which the mirrored pose is tried
CLEARLY = 0.95  # share of the cost, below which it is taken
SECOND_LOOK_BELOW = 0.85  # share of the tracks found
SECOND_LOOK_LEVELS = 2
SEARCH_STEP, SEARCH_RINGS = 40.0, 2  # pixels between the turns that are tried, about twice the reach of flow


class Locator:
    def __init__(self, local_map: LocalMap, left_out: LeftOut, config: TrackerConfig) -> None:
        self._map, self._left_out, self._config, self._seed = local_map, left_out, config, config.seed

    def __call__(self, last: PosedFrame, frame: Frame, predicted: Array) -> PosedFrame | None:
        """Flow from the prediction, then from the whole image's shift, then descriptors, then a search."""
        best = self.by_flow(last, frame, predicted)
        if share_kept(last, best) < CONVINCING:
            guess = turned(
                last.odometry_T_camera, flow.overall_shift(last.frame.pyramid, frame.pyramid), frame
            )
            best = max(best, self.by_flow(last, frame, guess), key=support)
        if share_kept(last, best) < CONVINCING / 2 and (matched := self._by_descriptors(frame)):
            best = max(best, self.by_flow(last, frame, matched.odometry_T_camera), matched, key=support)
        if best is None:
            best = self._by_search(last, frame, predicted)
        best = best and self._second_look(last, best)
        return rigidity.without_escorts(best, self._map) if best and self._config.reject_moving else best

    def by_flow(self, last: PosedFrame, frame: Frame, guess: Array) -> PosedFrame | None:
        tracks, rejected = follow(last, last.tracks, frame, guess, flow.LEVELS), Rejected()
        if self._config.reject_moving and len(tracks) >= FEWEST_INLIERS:
            rejected = rigidity.reject(last.tracks, tracks, frame, guess, self._map, self._seed)
            tracks = tracks.without(rejected.ids)
        if len(tracks) < FEWEST_INLIERS:
            return None
        fit = self._resect(frame, tracks, guess, doubtful=len(rejected.fixed) > 0)
        fewest = max(FEWEST_INLIERS, CHANCE * (len(last.tracks) - len(rejected.ids)))
        return PosedFrame(frame, tracks, fit, rejected).only(fit.inliers) if fit.count >= fewest else None

    def _resect(
        self, frame: Frame, tracks: Tracks, guess: Array, doubtful: bool = False
    ) -> resection.Resection:
        landmarks, seen = self._observations(frame, tracks)
        fit = resection.refine(guess, landmarks, seen)
        if doubtful or fit.count < CLEAN * len(tracks):
            sampled = resection.ransac(landmarks, seen, self._seed)
            fit = sampled if sampled and sampled.cost < fit.cost else fit
        if fit.cost > STRAINED * len(tracks):
            twin = resection.mirrored(fit.world_T_camera, landmarks, seen)
            fit = twin if twin.cost < CLEARLY * fit.cost else fit
        if well_placed(landmarks.points[:, 2], landmarks.sigma).sum() < FEWEST_INLIERS:
            anchor = landmarks.world_T_anchor[0]
            sampled = resection.from_rays(anchor, landmarks, seen, self._seed)
            followed = resection.refine(guess, landmarks, seen, guessed=True)
            fit = min(fit, sampled, followed, key=lambda candidate: candidate.cost)
        return fit

    def _by_descriptors(self, frame: Frame) -> PosedFrame | None:
        pixels = keypoints.detect(frame.grey, frame.mask, np.empty((0, 2)), 2 * self._config.max_keypoints)
        found, known = matching.match(brisk.describe(frame.grey, pixels), self._map.table.descriptors)
        tracks = Tracks.start(frame, self._map.table.ids[known], pixels[found])
        tracks = rows.take(tracks, ~self._left_out.holds(tracks.landmarks))
        fit = resection.ransac(*self._observations(frame, tracks), self._seed)
        if fit is None or fit.count < FEWEST_MATCHED_INLIERS:
            return None
        return PosedFrame(frame, tracks, fit).only(fit.inliers)

    def _by_search(self, last: PosedFrame, frame: Frame, predicted: Array) -> PosedFrame | None:
        """Try turns around the prediction: at a few frames a second, a hand outruns flow."""
        steps = SEARCH_STEP * np.arange(-SEARCH_RINGS, SEARCH_RINGS + 1)
        guesses = [turned(predicted, np.array([x, y]), frame) for x in steps for y in steps]
        found = [(follow(last, last.tracks, frame, guess, flow.LEVELS), guess) for guess in guesses]
        tracks, guess = max(found, key=lambda each: each[0].corners)
        if len(tracks) < FEWEST_INLIERS:
            return None
        return self.by_flow(last, frame, self._resect(frame, tracks, guess).world_T_camera)

    def _second_look(self, last: PosedFrame, posed: PosedFrame) -> PosedFrame:
        """With the pose known, the tracks that flow missed need only a short search."""
        judged = np.concatenate([posed.tracks.landmarks, posed.rejected.ids])
        missed = ~rows.among(last.tracks.landmarks, judged)
        if missed.sum() < (1 - SECOND_LOOK_BELOW) * len(last.tracks):
            return posed
        found = follow(
            last, rows.take(last.tracks, missed), posed.frame, posed.odometry_T_camera, SECOND_LOOK_LEVELS
        )
        tracks = rows.join([posed.tracks, found])
        landmarks, seen = self._observations(posed.frame, tracks)
        fit = resection.refine(posed.odometry_T_camera, landmarks, seen, schedule=resection.FROM_NEAR)
        return (
            replace(posed, tracks=tracks, fit=fit).only(fit.inliers)
            if fit.count >= posed.fit.count
            else posed
        )

    def _observations(self, frame: Frame, tracks: Tracks) -> tuple[Landmarks, Seen]:
        return self._map.get(tracks.landmarks), seen_in(frame, tracks)


def support(posed: PosedFrame | None) -> float:
    return posed.tracks.corners if posed else 0


def share_kept(last: PosedFrame, posed: PosedFrame | None) -> float:
    """Of the last frame's corners, apart from those now known to move."""
    return posed.tracks.corners / max(last.without(posed.rejected.ids).tracks.corners, 1) if posed else 0


def turned(odometry_T_camera: Array, shift: Array, frame: Frame) -> Array:
    """The pose after the turn that shifts the picture by these pixels."""
    right, down = np.arctan(shift / frame.camera.focal)
    return odometry_T_camera @ geometry.pose(geometry.exp_rotation(np.array([down, -right, 0])), np.zeros(3))
