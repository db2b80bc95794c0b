"""A symptom becomes a failure when it lasts, and when the camera went somewhere meanwhile."""

from dataclasses import dataclass

import numpy as np

from scalix_backend.health import symptoms
from scalix_backend.health.agreement import agreement
from scalix_backend.health.symptoms import Symptom
from scalix_backend.window.window import Window
from scalix_core.arrays import Array

RECENT, FAILING = 3, 2  # of so many keyframes with depth, so many must fail: one odd picture is no failure
LONGER, FAILING_LONGER = 5, 4  # the same for a symptom that may pass
LEAST_WAY = 0.05  # scene depths; where the camera stands, only the network is wrong, and no length
PASSING_WAY = 0.25  # the same for a symptom that may pass: over a short baseline, the rays scatter too
SPEED_SECONDS = 0.4  # over which a speed is measured, at least


@dataclass(frozen=True)
class Failure:
    symptom: Symptom
    first: float  # timestamps
    last: float


@dataclass(frozen=True)
class Judged:
    timestamp: float
    position: Array
    symptom: Symptom | None


class DepthHistory:
    def __init__(self) -> None:
        self._recent: dict[float, Judged] = {}  # by timestamp

    def failure(self, window: Window, metres_per_unit: float) -> Failure | None:
        """A keyframe is judged anew while it is recent, since its parallax grows."""
        for member in [member for member in window.own if member.scale_variance is not None][-RECENT:]:
            symptom = symptoms.of_depth(agreement(member, metres_per_unit))
            self._recent[member.timestamp] = Judged(member.timestamp, member.world_T_camera[:3, 3], symptom)
        self._recent = dict(sorted(self._recent.items())[-LONGER:])
        recent, newest = list(self._recent.values()), window.own[-1]
        failed = [judged for judged in recent if judged.symptom]
        if len(failed) < max(RECENT, min(FAILING_LONGER, len(recent))):
            failed = [judged for judged in recent[-RECENT:] if judged.symptom and not judged.symptom.passing]
        if len(failed) < FAILING:
            return None
        way = np.linalg.norm(
            np.ptp([*(judged.position for judged in failed), newest.world_T_camera[:3, 3]], axis=0)
        )
        worst = max(
            (judged.symptom for judged in failed if judged.symptom), key=lambda symptom: symptom.doubt
        )
        if way < (PASSING_WAY if worst.passing else LEAST_WAY) * newest.features.scene_depth * newest.scale:
            return None
        return Failure(worst, first=failed[0].timestamp, last=failed[-1].timestamp)


class SpeedHistory:
    def __init__(self) -> None:
        self._latest: tuple[float, float] | None = None  # when, and m/s
        self._before_loss: tuple[float, float] | None = None
        self._jump: Failure | None = None

    def restart(self) -> None:
        self._before_loss, self._latest, self._jump = self._latest, None, None

    def failure(self, window: Window, metres_per_unit: float) -> Failure | None:
        """A jump across the latest loss, which holds until the next."""
        newest = window.own[-1]
        if older := [member for member in window.own if member.timestamp <= newest.timestamp - SPEED_SECONDS]:
            way = np.linalg.norm(newest.world_T_camera[:3, 3] - older[-1].world_T_camera[:3, 3])
            seconds = newest.timestamp - older[-1].timestamp
            self._latest = newest.timestamp - seconds / 2, float(way * metres_per_unit / seconds)
            if self._before_loss:
                (then, before), (now, after), self._before_loss = self._before_loss, self._latest, None
                jump, began = symptoms.of_restart(before, after, now - then), window.own[0].timestamp
                self._jump = Failure(jump, first=began, last=began) if jump else None
        return self._jump
