"""Which way the picture is turned: as the user said, or as the network last found."""

from collections import Counter

from scalix_core.config import TrackerConfig
from scalix_core.messages import DepthEstimate
from scalix_tracker.footage.framing import Framing, turns_to_upright
from scalix_tracker.frame import Frame

LYING = {1: "on its side", 2: "upside down", 3: "on its side"}
MENTIONED = 0.2  # share of the depths


class Orientation:
    def __init__(self, config: TrackerConfig) -> None:
        self._reframe, self._given = config.reframe, config.rotate is not None
        self._turns = -(config.rotate or 0) // 90 % 4 if config.reframe else 0
        self._used: Counter[int] = Counter()
        self._bars = self._askew = 0

    def framing(self, frame: Frame) -> Framing:
        camera, box = frame.camera, frame.picture if self._reframe else None
        centred = box and box.left <= camera.cx <= box.right and box.top <= camera.cy <= box.bottom
        return Framing(frame=frame, box=box if centred else None, turns=self._turns)

    def better(self, framing: Framing, estimate: DepthEstimate) -> Framing | None:
        """Another framing to try, if the network found this one not upright."""
        turns = turns_to_upright(estimate) if self._reframe and not self._given else None
        return Framing(framing.frame, framing.box, (framing.turns + turns) % 4) if turns else None

    def settle(self, framing: Framing, estimate: DepthEstimate) -> None:
        """Note the framing whose depth is used. Later frames start from it."""
        self._turns = framing.turns
        self._used[framing.turns] += 1
        self._bars += framing.box is not None
        self._askew += bool(turns_to_upright(estimate))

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
        if self._askew > max(1, total / 2):
            found.append(
                "The depth network does not find the picture upright, so lengths may be wrong: see --rotate."
            )
        if self._bars > total / 2:
            found.append("The picture lies inside bars, which were left out.")
        return found
