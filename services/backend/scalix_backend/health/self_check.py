"""Watches one run's window, puts doubt on the nodes made while it fails, and words the warnings."""

from dataclasses import dataclass

import numpy as np

from scalix_backend.graph.atlas import Atlas
from scalix_backend.health import symptoms
from scalix_backend.health.agreement import agreement
from scalix_backend.health.focal import FocalCheck
from scalix_backend.health.symptoms import Symptom
from scalix_backend.window.window import Window

RECENT, FAILING = 3, 2  # of so many keyframes with depth, so many must fail: one odd picture is no failure
LONGER, FAILING_LONGER = 5, 4  # the same for a symptom that may pass
SPEED_SECONDS = 0.4  # over which a speed is measured, at least


@dataclass
class Episode:
    symptom: Symptom
    first: float  # timestamps
    last: float


class SelfCheck:
    def __init__(self, session: int) -> None:
        self._session, self._began = session, np.inf
        self._recent: dict[int, tuple[float, Symptom | None]] = {}  # by keyframe, with its timestamp
        self._episodes: dict[str, Episode] = {}  # by sign
        self._speed: tuple[float, float] | None = None  # the latest: when, and m/s
        self._before_loss: tuple[float, float] | None = None
        self._jump: Symptom | None = None
        self._wrong_focal: Episode | None = None
        self._focal, self._focal_doubt, self._doubt = FocalCheck(), 0.0, 0.0

    def restart(self) -> None:
        """Tracking was lost, and begins anew."""
        self._before_loss, self._speed, self._jump, self._recent = self._speed, None, None, {}

    def examine(self, window: Window, metres_per_unit: float) -> None:
        """After the window is optimised. Needs no lock."""
        now = window.own[-1].timestamp
        self._began = min(self._began, now)
        self._check_speed(window, metres_per_unit)
        self._focal.measure(window.own)
        if focal := symptoms.of_focal(self._focal.error, self._focal.sigma):
            since = self._wrong_focal.first if self._wrong_focal else now
            self._wrong_focal = Episode(focal, since, since)
        if lens := symptoms.of_lens(window.lens):
            self._note(lens, now)
        found = self._check_depth(window, metres_per_unit), self._jump, lens, focal
        self._doubt = max((symptom.doubt for symptom in found if symptom), default=0.0)

    def mark(self, window: Window, atlas: Atlas) -> None:
        """Put the doubt on the window's nodes, which are stored when they leave it. Needs the site's lock."""
        nodes, mine = atlas.nodes, [member.node for member in window.own if member.node is not None]
        nodes.doubt[mine] = np.maximum(nodes.doubt[mine], self._doubt)
        focal = self._wrong_focal and self._wrong_focal.symptom
        if focal and focal.doubt > self._focal_doubt:  # it was as wrong before a turn showed it
            self._focal_doubt, earlier = focal.doubt, np.flatnonzero(nodes.session == self._session)
            nodes.doubt[earlier] = np.maximum(nodes.doubt[earlier], focal.doubt)
            atlas.save_nodes(earlier.tolist())

    def warnings(self) -> tuple[str, ...]:
        found = []
        episodes = list(self._episodes.values())
        if self._wrong_focal:
            episodes.insert(0, self._wrong_focal)
        for episode in episodes:
            first, last = (f"{time - self._began:.1f} s" for time in (episode.first, episode.last))
            when = f"at {first}" if first == last else f"between {first} and {last}"
            found.append(
                f"The self-check failed {when}: {episode.symptom.sign}, so lengths may be wrong. "
                f"The likely cause is {episode.symptom.cause}."
            )
        return tuple(found)

    def _check_depth(self, window: Window, metres_per_unit: float) -> Symptom | None:
        """A keyframe is judged anew while it is recent, since its parallax grows."""
        for member in [member for member in window.own if member.scale_variance is not None][-RECENT:]:
            assert member.index is not None
            self._recent[member.index] = (
                member.timestamp,
                symptoms.of_depth(agreement(member, metres_per_unit)),
            )
        self._recent = dict(sorted(self._recent.items())[-LONGER:])
        failed = [(timestamp, symptom) for timestamp, symptom in self._recent.values() if symptom]
        if len(failed) < max(RECENT, min(FAILING_LONGER, len(self._recent))):
            latest = list(self._recent.values())[-RECENT:]
            failed = [
                (timestamp, symptom) for timestamp, symptom in latest if symptom and not symptom.passing
            ]
        if len(failed) < FAILING:
            return None
        worst = max((symptom for _, symptom in failed), key=lambda symptom: symptom.doubt)
        self._note(worst, failed[0][0])
        self._note(worst, failed[-1][0])
        return worst

    def _check_speed(self, window: Window, metres_per_unit: float) -> None:
        newest = window.own[-1]
        if not (older := [m for m in window.own if m.timestamp <= newest.timestamp - SPEED_SECONDS]):
            return
        way = np.linalg.norm(newest.world_T_camera[:3, 3] - older[-1].world_T_camera[:3, 3]) * metres_per_unit
        seconds = newest.timestamp - older[-1].timestamp
        self._speed = newest.timestamp - seconds / 2, float(way / seconds)
        if self._before_loss:
            (then, before), (now, after), self._before_loss = self._before_loss, self._speed, None
            if jump := symptoms.of_restart(before, after, now - then):
                self._jump = jump
                self._note(jump, older[-1].timestamp)

    def _note(self, symptom: Symptom, timestamp: float) -> None:
        episode = self._episodes.setdefault(symptom.sign, Episode(symptom, timestamp, timestamp))
        episode.first, episode.last = min(episode.first, timestamp), max(episode.last, timestamp)
