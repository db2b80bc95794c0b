"""Watches one run's window, puts doubt on the nodes made while it fails, and words the warnings."""

from dataclasses import dataclass

import numpy as np

from scalix_backend.graph.atlas import Atlas
from scalix_backend.health import symptoms
from scalix_backend.health.focal import FocalCheck
from scalix_backend.health.history import DepthHistory, Failure, SpeedHistory
from scalix_backend.window.window import Window


@dataclass
class Episode:
    symptom: symptoms.Symptom
    first: float  # timestamps
    last: float


class SelfCheck:
    def __init__(self, session: int) -> None:
        self._session, self._began = session, np.inf
        self._depths, self._speed, self._focal = DepthHistory(), SpeedHistory(), FocalCheck()
        self._failures: list[Failure] = []  # as of the latest keyframe
        self._episodes: dict[str, Episode] = {}  # by sign

    def restart(self) -> None:
        """Tracking was lost, and begins anew."""
        self._depths = DepthHistory()
        self._speed.restart()

    def examine(self, window: Window, metres_per_unit: float) -> None:
        """After the window is optimised. Needs no lock."""
        now = window.own[-1].timestamp
        self._began = min(self._began, now)
        self._focal.measure(window.own)
        focal, lens = symptoms.of_focal(self._focal.error, self._focal.sigma), symptoms.of_lens(window.lens)
        found = (
            focal and Failure(focal, first=self._began, last=now),  # it was as wrong before a turn showed it
            lens and Failure(lens, first=now, last=now),
            self._depths.failure(window, metres_per_unit),
            self._speed.failure(window, metres_per_unit),
        )
        self._failures = [failure for failure in found if failure]
        for failure in self._failures:
            episode = self._episodes.get(failure.symptom.sign)
            first = episode.first if episode else failure.first
            self._episodes[failure.symptom.sign] = Episode(failure.symptom, first, failure.last)

    def mark(self, window: Window, atlas: Atlas) -> None:
        """Put the doubt on the nodes made since each failure began. Needs the site's lock."""
        nodes = atlas.nodes
        for failure in self._failures:
            since = (nodes.session == self._session) & (nodes.timestamp >= failure.first)
            open_to_change = (nodes.doubt == 0) | (nodes.timestamp >= window.own[0].timestamp)
            if len(which := np.flatnonzero(since & open_to_change & (nodes.doubt < failure.symptom.doubt))):
                nodes.doubt[which] = failure.symptom.doubt
                atlas.save_nodes(which.tolist())

    def warnings(self) -> tuple[str, ...]:
        found = []
        for episode in self._episodes.values():
            first, last = (f"{time - self._began:.1f} s" for time in (episode.first, episode.last))
            when = f"at {first}" if first == last else f"between {first} and {last}"
            found.append(
                f"The self-check failed {when}: {episode.symptom.sign}, so lengths may be wrong. "
                f"The likely cause is {episode.symptom.cause}."
            )
        return tuple(found)
