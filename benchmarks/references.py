"""The size that a camera height or a marker gives: `python -m benchmarks.references SEQUENCES [WORD...]`.

Only the cases whose names hold one of the words are run.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import cv2

from benchmarks.staged import cases
from benchmarks.staged.cases import Case
from scalix.evaluation import score
from scalix_core.references import References

SEEDS = (11, 12, 13)


def every_case(sequences: Path) -> Iterator[tuple[str, Case, float]]:
    """Name, footage, and the factor on the network's depth."""
    for name in ("kitti_00_loop", "kitti_04", "kitti_drive_0095"):
        drive = cases.recorded(sequences / name, References(camera_height=cases.KITTI_HEIGHT))
        for factor in (1.0, 0.5, 2.0):
            yield f"height, {name}", drive, factor
    for seed in SEEDS:
        yield f"height, low robot {seed}", cases.low_robot(seed), 1.0
    for seed in SEEDS:
        yield f"marker, room {seed}", cases.marked(cases.room(seed), 30, 1.2, seed), 2.0
    yield "marker, tsukuba", cases.marked(cases.recorded(sequences / "tsukuba"), 40, 1.0), 2.0


def main(sequences: Path, words: list[str]) -> None:
    cv2.setNumThreads(1)
    print("| Case | Depth × | Size | Stated σ | Used |\n|---|---|---|---|---|")
    for name, case, factor in every_case(sequences):
        if any(word in f"{name} x{factor:g}" for word in words or [""]):
            trajectory = case.run(factor)[0].session.trajectory
            size, (said,) = score(case.truth, trajectory).scale, trajectory.references
            used = "yes" if said.used else f"no: {said.reason}"
            print(f"| {name} | {factor:g} | {size:.3f} | {trajectory.scale_sigma:.1%} | {used} |", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
