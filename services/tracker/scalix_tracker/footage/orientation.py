"""Which way the picture is turned: as the user said, or as the network last found."""

from collections import Counter
from dataclasses import replace

from scalix_core.config import TrackerConfig
from scalix_core.messages import DepthEstimate
from scalix_tracker.footage.framing import Framing, turns_to_upright
from scalix_tracker.frame import Frame

LYING = {1: "on its side", 2: "upside down", 3: "on its side"}
SURE_UP = 0.15  # radians, the sigma of up in a turned picture below which the turn is believed
SETTLED = 3  # depths, after which one frame's word no longer changes the turn
ASKEW_SIGMA = 0.35  # relative; the network's error in size on pictures that are not upright
MENTIONED = 0.2  # share of the depths


class Orientation:
    def __init__(self, config: TrackerConfig) -> None:
        self._reframe, self._given = config.reframe, config.rotate is not None
        self._turns = -(config.rotate or 0) // 90 % 4 if config.reframe else 0
        self._used: Counter[int] = Counter()
        self._bars = self._askew = 0
        self._objection: int | None = None  # the turns that the latest depth asked for, and did not get
        self._askew_since = 0.0

    def framing(self, frame: Frame) -> Framing:
        camera, box = frame.camera, frame.picture if self._reframe else None
        centred = box and box.left <= camera.cx <= box.right and box.top <= camera.cy <= box.bottom
        return Framing(frame=frame, box=box if centred else None, turns=self._turns)

    def better(self, framing: Framing, estimate: DepthEstimate) -> Framing | None:
        """Another framing to try, if the network found this one not upright."""
        turns = turns_to_upright(estimate) if self._reframe and not self._given else None
        if not turns or (self._used[framing.turns] >= SETTLED and turns != self._objection):
            return None
        return Framing(framing.frame, framing.box, (framing.turns + turns) % 4)

    @staticmethod
    def confirms(turned: DepthEstimate, first: DepthEstimate) -> bool:
        """The network must find the turned picture surely upright, and no stranger than the first."""
        upright = turns_to_upright(turned) == 0 and (turned.up_sigma or 0) < SURE_UP
        return upright and turned.scale_variance <= first.scale_variance

    def settle(self, framing: Framing, estimate: DepthEstimate) -> DepthEstimate:
        """Note the framing whose depth is used, and give that depth. Later frames start from this framing."""
        self._turns = framing.turns
        self._used[framing.turns] += 1
        self._bars += framing.box is not None
        self._objection = turns_to_upright(estimate)
        self._askew_since = self._askew_since if self._askew else framing.frame.seconds
        self._askew += bool(self._objection)
        if self._objection and self._is_askew and not self._given:
            shared = (estimate.shared_variance or 0) + ASKEW_SIGMA**2
            estimate = replace(
                estimate, scale_variance=estimate.scale_variance + ASKEW_SIGMA**2, shared_variance=shared
            )
        return framing.undone(estimate)

    @property
    def _is_askew(self) -> bool:
        return self._askew > max(1, self._used.total() / 2)

    def notes(self) -> list[str]:
        total, found = self._used.total(), []
        for turns, count in self._used.items():
            if turns and count > MENTIONED * total and not self._given:
                when = "" if count >= (1 - MENTIONED) * total else " in part of the run"
                found.append(
                    f"The picture is {LYING[turns]}{when}, so the depth network saw it turned by "
                    f"{-turns % 4 * 90}° clockwise. Poses keep the axes of the picture "
                    "as it was given. --rotate overrides this guess."
                )
        if self._is_askew:
            found.append(
                f"From {self._askew_since:.1f} s on, the depth network does not find the picture upright, "
                "so lengths may be wrong: see --rotate."
            )
        if self._bars > total / 2:
            found.append("The picture lies inside bars, which were left out.")
        return found
