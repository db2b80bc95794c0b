"""The benchmark's tables. Each figure is the median of the runs that the ledger holds."""

from collections.abc import Callable
from functools import partial

from benchmarks.scored.ledger import Ledger, Record, median
from benchmarks.scored.markdown import MISSING, figure, metres, page, table

RECORDED, LIVE, PEER_PACED, PEER_UNPACED = PARTS = ["recorded", "live", "peer-paced", "peer-unpaced"]

Cell = Callable[[list[Record]], str]


def _median(key: str, form: str) -> Cell:
    return lambda runs: figure(median(runs, key), form)


def _metres(key: str) -> Cell:
    return lambda runs: metres(median(runs, key))


def _stage(name: str, runs: list[Record]) -> str:
    return figure(median([run.get("stage_ms", {}) for run in runs], name), ".2f")


METRIC: dict[str, Cell] = {
    "Tracked": _median("tracked", ".1%"),
    "Sim(3) ATE, m": _metres("sim3"),
    "SE(3) ATE, m": _metres("se3"),
}
COST: dict[str, Cell] = {
    "Frames/s": _median("fps", ".1f"),
    "CPU/frame, ms": _median("cpu_ms", ".1f"),
    "Peak memory, MB": _median("megabytes", ".0f"),
}
ACCURACY = METRIC | {
    "Scale error": lambda runs: figure(median(runs, "scale") - 1, "+.1%"),
    "Loops": _median("loops", "g"),
}
SPEED = COST | {
    "p99 latency, ms": _median("p99_ms", ".0f"),
    "Start-up, s": _median("start_s", ".1f"),
    "Writing, s": _median("writing_s", ".1f"),
}
AT_CAMERA_RATE = METRIC | {
    "Dropped": _median("dropped", ".1%"),
    "p99 latency, ms": _median("p99_ms", ".0f"),
    "Longest, ms": _median("max_ms", ".0f"),
    "Frame period, ms": _median("period_ms", ".0f"),
}
# The peer has no scale.
PEER = {name: cell for name, cell in (METRIC | COST).items() if not name.startswith("SE(3)")}


def benchmark_tables(ledger: Ledger, names: list[str]) -> str:
    def of(title: str, part: str, columns: dict[str, Cell]) -> str:
        found = {name: runs for name in names if (runs := ledger.runs(name, part))}
        rows = ([name, *(c(runs) for c in columns.values()), str(len(runs))] for name, runs in found.items())
        return table(title, ["Sequence", *columns, "Runs"], rows)

    stages = {
        stage: partial(_stage, stage)
        for name in names
        for run in ledger.runs(name, RECORDED)
        for stage in run.get("stage_ms", ())
    }
    return page(
        [
            of("Accuracy", RECORDED, ACCURACY),
            of("Speed", RECORDED, SPEED),
            of("CPU time a frame by stage, ms", RECORDED, stages),
            of("Live input, at the camera's rate", LIVE, AT_CAMERA_RATE),
            of("ORB-SLAM3, paced", PEER_PACED, PEER),
            of("ORB-SLAM3, unpaced", PEER_UNPACED, PEER),
            _ratios(ledger, names),
            *ledger.caveats(names, PARTS),
        ]
    )


def _ratios(ledger: Ledger, names: list[str]) -> str:
    def ratio(name: str, key: str, part: str) -> str:
        return figure(median(ledger.runs(name, RECORDED), key) / median(ledger.runs(name, part), key), ".2f")

    rows = [[name, ratio(name, "cpu_ms", PEER_PACED), ratio(name, "fps", PEER_UNPACED)] for name in names]
    heading = ["Sequence", "CPU/frame, over paced", "Frames/s, over unpaced"]
    return table("Scalix over ORB-SLAM3", heading, (row for row in rows if row[1:] != [MISSING] * 2))
