"""The benchmark's tables, from the runs that the ledger holds."""

import math
import statistics
from collections.abc import Callable

from benchmarks.scored.cells import SHARED, Cell, alone, clocked, cost, least_disturbed, mark, spread
from benchmarks.scored.ledger import Ledger, Record, median
from benchmarks.scored.markdown import figure, page, table
from benchmarks.scored.references import TITLES

RECORDED, PEER_UNPACED, PEER_PACED, LIVE = "recorded", "peer-unpaced", "peer-paced", "live"
PARTS = [RECORDED, PEER_UNPACED, PEER_PACED, LIVE, *TITLES]
LEGEND = (
    "Each figure is the median over the starting frames, with their range in brackets. ATE is in metres. "
    "ORB-SLAM3 is fed at the camera's rate, except for its frame rate and first pose. "
    f"Ratios are Scalix over ORB-SLAM3. {SHARED} marks a figure from runs that shared the machine."
)

Column = Callable[[dict[str, list[Record]]], str]  # from one sequence's runs of each part


def _of(part: str, cell: Cell) -> Column:
    return lambda runs: cell(runs[part])


def _ratio(key: str, peer: str, usable: Callable[[list[Record]], list[Record]]) -> Column:
    def column(runs: dict[str, list[Record]]) -> str:
        ours, theirs = usable(runs[RECORDED]), usable(runs[peer])
        ratio = median(ours, key) / median(theirs, key)
        return figure(ratio, ".2f") + ("" if math.isnan(ratio) else mark(ours) or mark(theirs))

    return column


def _stage(name: str) -> Cell:
    return lambda runs: figure(
        median([run.get("stage_ms", {}) for run in least_disturbed(runs)], name), ".2f"
    )


TRACKED = spread("tracked", ".0%")
SIZE_ERROR = spread("scale", lambda scale: figure(scale - 1, "+.1%"))
ACCURACY = {
    "Tracked": _of(RECORDED, TRACKED),
    "Sim(3)": _of(RECORDED, spread("sim3")),
    "SE(3)": _of(RECORDED, spread("se3")),
    "Error in size": _of(RECORDED, SIZE_ERROR),
    "Stated σ": _of(RECORDED, spread("sigma", ".1%")),
    "ORB-SLAM3, Sim(3)": _of(PEER_PACED, spread("sim3")),
    "Its share tracked": _of(PEER_PACED, TRACKED),
    "Runs": lambda runs: f"{len(runs[RECORDED])}, {len(runs[PEER_PACED])}",
}
WITH_REFERENCE: dict[str, Cell] = {
    "Error in size": SIZE_ERROR,
    "Stated σ": spread("sigma", ".1%"),
    "Sim(3)": spread("sim3"),
    "SE(3)": spread("se3"),
    "Runs that used it": lambda runs: f"{sum(run.get('used', 0) for run in runs)} of {len(runs)}",
}
SPEED = {
    "CPU a frame, ms": _of(RECORDED, cost("cpu_ms", ".1f")),
    "ORB-SLAM3's CPU": _of(PEER_PACED, cost("cpu_ms", ".1f")),
    "Ratio of CPU": _ratio("cpu_ms", PEER_PACED, least_disturbed),
    "Frames/s": _of(RECORDED, clocked("fps", ".1f")),
    "ORB-SLAM3's rate": _of(PEER_UNPACED, clocked("fps", ".1f")),
    "Its share tracked": _of(PEER_UNPACED, TRACKED),
    "Ratio of rates": _ratio("fps", PEER_UNPACED, alone),
}
FOOTPRINT = {
    "Peak memory, MB": _of(RECORDED, cost("megabytes", ".0f")),
    "ORB-SLAM3's memory": _of(PEER_PACED, cost("megabytes", ".0f")),
    "First pose, s": _of(RECORDED, clocked("first_pose_s", ".2f")),
    "ORB-SLAM3's first pose": _of(PEER_UNPACED, clocked("first_pose_s", ".2f")),
    "Writing, s": _of(RECORDED, clocked("writing_s", ".1f")),
}
AT_CAMERA_RATE = {
    "Frame period, ms": _of(LIVE, spread("period_ms", ".0f")),
    "p99 latency, ms": _of(LIVE, clocked("p99_ms", ".0f")),
    "Longest, ms": _of(LIVE, clocked("max_ms", ".0f")),
    "Dropped": _of(LIVE, clocked("dropped", ".1%")),
    "Tracked": _of(LIVE, TRACKED),
    "Sim(3)": _of(LIVE, spread("sim3")),
    "SE(3)": _of(LIVE, spread("se3")),
}


def benchmark_tables(ledger: Ledger, names: list[str]) -> str:
    found = {name: {part: ledger.runs(name, part) for part in PARTS} for name in names}

    def of(title: str, columns: dict[str, Column], *parts: str) -> str:
        shown = {name: runs for name, runs in found.items() if any(runs[part] for part in parts)}
        rows = ([f"`{name}`", *(column(runs) for column in columns.values())] for name, runs in shown.items())
        return table(title, ["Sequence", *columns], rows)

    recorded = [runs[RECORDED] for runs in found.values() if runs[RECORDED]]
    stages = [stage for runs in recorded for run in runs for stage in run.get("stage_ms", ())]
    tables = [
        of("Accuracy", ACCURACY, RECORDED, PEER_PACED),
        _sizes(recorded),
        _with_references(found),
        of("Speed", SPEED, RECORDED, PEER_PACED, PEER_UNPACED),
        of("Memory and start-up", FOOTPRINT, RECORDED, PEER_PACED, PEER_UNPACED),
        of("CPU time a frame by stage, ms", {s: _of(RECORDED, _stage(s)) for s in stages}, RECORDED),
        of("Live input, at the camera's rate", AT_CAMERA_RATE, LIVE),
    ]
    return page([*tables, LEGEND if any(tables) else "", *ledger.caveats(names, PARTS)])


def _with_references(found: dict[str, dict[str, list[Record]]]) -> str:
    rows = (
        [f"`{name}`", title, SIZE_ERROR(runs[RECORDED]), *(c(runs[part]) for c in WITH_REFERENCE.values())]
        for part, title in TITLES.items()
        for name, runs in found.items()
        if runs[part]
    )
    return table("With a reference", ["Sequence", "Reference", "Size without it", *WITH_REFERENCE], rows)


def _sizes(sequences: list[list[Record]]) -> str:
    errors = [abs(error) for runs in sequences if not math.isnan(error := median(runs, "scale") - 1)]
    sized = [run for runs in sequences for run in runs if run.get("scale")]
    stated = [run for run in sized if run.get("sigma")]
    if not errors:
        return ""
    within = sum(abs(run["scale"] - 1) <= 2 * run["sigma"] for run in stated)
    return (
        f"Over {len(errors)} sequences the size is {statistics.median(errors):.1%} off at the median, and "
        f"{max(errors):.1%} at worst. {len(stated)} of {len(sized)} runs state a σ, which is "
        f"{figure(median(stated, 'sigma'), '.1%')} at the median, and {within} of those are within 2σ."
    )
