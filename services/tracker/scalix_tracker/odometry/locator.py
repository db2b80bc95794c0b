"""Finds a frame's pose in the local map, by the cheapest means that works."""

from dataclasses import dataclass, replace

import numpy as np

from scalix_core import geometry, matching, resection, rows
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.landmarks import Landmarks, well_placed
from scalix_core.resection import Resection, Seen
from scalix_tracker.features import flow, keypoints
from scalix_tracker.features.tracks import Tracks
from scalix_tracker.frame import Frame
from scalix_tracker.odometry.local_map import LocalMap

FEWEST_INLIERS = 15
FEWEST_MATCHED_INLIERS = 20  # descriptors have no continuity to vouch for them
CHANCE = 0.15  # share of the tracks that flow must keep: after a jump, a tenth can fit look-alike edges
CONVINCING = 0.4  # share of the corners found and fitting, above which nothing else is tried
CLEAN = 0.85  # share of inliers below which RANSAC gets a say
SECOND_LOOK_BELOW = 0.85  # share of the tracks found
SECOND_LOOK_LEVELS = 2


@dataclass(frozen=True)
class PosedFrame:
    """A frame with a pose. `fit` has a row for each track."""

    frame: Frame
    tracks: Tracks
    fit: Resection

    @property
    def odometry_T_camera(self) -> Array:
        return self.fit.world_T_camera

    def only(self, which: Array) -> "PosedFrame":
        fit = replace(self.fit, chi2=self.fit.chi2[which], landmarks=rows.take(self.fit.landmarks, which))
        return PosedFrame(self.frame, rows.take(self.tracks, which), fit)


class Locator:
    def __init__(self, camera: Camera, local_map: LocalMap, max_keypoints: int, seed: int) -> None:
        self._camera, self._map, self._max_keypoints, self._seed = camera, local_map, max_keypoints, seed

    def __call__(self, last: PosedFrame, frame: Frame, predicted: Array) -> PosedFrame | None:
        """Flow from the predicted pose, then from the whole image's shift, then descriptors."""
        enough = CONVINCING * last.tracks.corners
        best = self.by_flow(last, frame, predicted)
        if _support(best) < enough:
            best = max(best, self.by_flow(last, frame, self._turned(last, frame)), key=_support)
        if _support(best) < enough / 2 and (matched := self._by_descriptors(frame)):
            best = max(best, self.by_flow(last, frame, matched.odometry_T_camera), matched, key=_support)
        return best and self._second_look(last, best)

    def by_flow(self, last: PosedFrame, frame: Frame, guess: Array) -> PosedFrame | None:
        tracks = self._follow(last, last.tracks, frame, guess, flow.LEVELS)
        if len(tracks) < FEWEST_INLIERS:
            return None
        landmarks, seen = self._observations(tracks)
        fit = resection.refine(guess, landmarks, seen)
        if fit.count < CLEAN * len(tracks):
            sampled = resection.ransac(landmarks, seen, self._seed)
            fit = sampled if sampled and sampled.cost < fit.cost else fit
        if well_placed(landmarks.points[:, 2], landmarks.sigma).sum() < FEWEST_INLIERS:
            anchor = landmarks.world_T_anchor[0]
            sampled = resection.from_rays(anchor, landmarks, seen, self._seed)
            followed = resection.refine(guess, landmarks, seen, guessed=True)
            fit = min(fit, sampled, followed, key=lambda candidate: candidate.cost)
        fewest = max(FEWEST_INLIERS, CHANCE * len(last.tracks))
        return PosedFrame(frame, tracks, fit).only(fit.inliers) if fit.count >= fewest else None

    def _by_descriptors(self, frame: Frame) -> PosedFrame | None:
        pixels = keypoints.detect(frame.grey, frame.mask, np.empty((0, 2)), 2 * self._max_keypoints)
        found, known = matching.match(keypoints.describe(frame.grey, pixels), self._map.table.descriptors)
        tracks = Tracks.start(frame, self._map.table.ids[known], pixels[found])
        fit = resection.ransac(*self._observations(tracks), self._seed)
        if fit is None or fit.count < FEWEST_MATCHED_INLIERS:
            return None
        return PosedFrame(frame, tracks, fit).only(fit.inliers)

    def _second_look(self, last: PosedFrame, posed: PosedFrame) -> PosedFrame:
        """With the pose known, the tracks that flow missed need only a short search."""
        missed = rows.take(last.tracks, ~np.isin(last.tracks.landmarks, posed.tracks.landmarks))
        if len(missed) < (1 - SECOND_LOOK_BELOW) * len(last.tracks):
            return posed
        found = self._follow(last, missed, posed.frame, posed.odometry_T_camera, SECOND_LOOK_LEVELS)
        tracks = rows.join([posed.tracks, found])
        landmarks, seen = self._observations(tracks)
        fit = resection.refine(posed.odometry_T_camera, landmarks, seen, schedule=resection.FROM_NEAR)
        return (
            PosedFrame(posed.frame, tracks, fit).only(fit.inliers) if fit.count >= posed.fit.count else posed
        )

    def _follow(self, last: PosedFrame, tracks: Tracks, frame: Frame, guess: Array, levels: int) -> Tracks:
        """Predict from where each track was last seen, at the depth last triangulated."""
        mine, theirs = rows.common(tracks.landmarks, last.tracks.landmarks)
        inverse_depth = np.empty(len(tracks))
        inverse_depth[mine] = rows.take(last.fit.landmarks, theirs).seen_from(last.odometry_T_camera)[0][:, 2]
        new_T_old = geometry.inverse(guess) @ last.odometry_T_camera
        rays = np.column_stack([self._camera.unproject(tracks.pixels), np.ones(len(tracks))])
        moved = rays @ new_T_old[:3, :3].T + inverse_depth[:, None] * new_T_old[:3, 3]
        z = np.maximum(moved[:, 2:], 0.1)
        moved = moved[:, :2] / z
        warp = (new_T_old[:2, :2] - moved[:, :, None] * new_T_old[2, :2]) / z[:, :, None]
        return tracks.follow(last.frame, frame, self._camera.project(moved), warp, levels)

    def _observations(self, tracks: Tracks) -> tuple[Landmarks, Seen]:
        seen = Seen(self._camera.unproject(tracks.pixels), tracks.whitening, self._camera.focal)
        return self._map.get(tracks.landmarks), seen

    def _turned(self, last: PosedFrame, frame: Frame) -> Array:
        right, down = np.arctan(flow.overall_shift(last.frame.pyramid, frame.pyramid) / self._camera.focal)
        return last.odometry_T_camera @ geometry.pose(
            geometry.exp_rotation(np.array([down, -right, 0])), np.zeros(3)
        )


def _support(posed: PosedFrame | None) -> float:
    return posed.tracks.corners if posed else 0
