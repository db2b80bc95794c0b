"""One run of `scalix run`, or of the peer, as a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from benchmarks.scored.catalogue import Sequence
from benchmarks.scored.ledger import Record, code_version
from scalix.readers.trajectory import read_trajectory

SCALIX = Path(sys.executable).with_name("scalix")
CLOCKED = ("total", "writing")  # the entries of a summary's `seconds` that are no stage
RSS_BYTES = 1 if sys.platform == "darwin" else 1024  # in a unit of ru_maxrss


@dataclass(frozen=True)
class Ended:
    output: str
    error: str | None
    megabytes: float  # at its peak


@dataclass(frozen=True)
class Peer:
    """ORB-SLAM3 is GPL, so it runs behind a script, in an environment of its own."""

    python: Path
    script: Path


def scalix_command(sequence: Sequence, out: Path, *flags: object) -> list[str]:
    camera = ("--camera", sequence.camera) if sequence.camera else ()
    return [str(word) for word in (SCALIX, "run", sequence.source, *camera, "--out", out, *flags)]


def run_scalix(sequence: Sequence, seed: int, paced: bool) -> Record:
    with tempfile.TemporaryDirectory() as folder:
        out, launched = Path(folder), time.time()
        ended = _run(scalix_command(sequence, out, "--set", f"tracker.seed={seed}", *["--paced"] * paced))
        if ended.error:
            return {"code": code_version(), "tracked": 0.0, "error": ended.error}
        summary = json.loads((out / "summary.json").read_bytes())
        score = _score(sequence, out / "trajectory.txt")
    frames, seconds, speed = summary["frames"]["input"], summary["seconds"], summary["speed"]
    return {
        "code": code_version(),
        **score,
        "loops": summary["loops"],
        "fps": frames / seconds["total"],
        "cpu_ms": 1e3 * speed["cpu_seconds"] / frames,
        "p99_ms": 1e3 * speed["latency"]["p99"],
        "max_ms": 1e3 * speed["latency"]["max"],
        "period_ms": 1e3 * summary["duration"] / max(frames - 1, 1),
        "dropped": summary["frames"]["dropped"] / frames,
        "megabytes": ended.megabytes,
        "start_s": speed["began"] - launched,
        "writing_s": seconds["writing"],
        "stage_ms": {stage: 1e3 * spent / frames for stage, spent in seconds.items() if stage not in CLOCKED},
    }


def run_peer(peer: Peer, sequence: Sequence, paced: bool) -> Record:
    with tempfile.TemporaryDirectory() as folder:
        poses = Path(folder) / "poses.txt"
        ended = _run([*map(str, (peer.python, peer.script, sequence.folder, poses)), *["--paced"] * paced])
        if ended.error:
            return {"tracked": 0.0, "error": ended.error}
        score = _score(sequence, poses)
    # Its threads can print after the last line that was meant to be.
    timing = json.loads(next(line for line in ended.output.splitlines()[::-1] if line.startswith("{")))
    return {**score, "fps": timing["fps"], "cpu_ms": timing["cpu_ms"], "megabytes": ended.megabytes}


def _score(sequence: Sequence, poses: Path) -> dict[str, float]:
    return sequence.score(read_trajectory(poses) if poses.stat().st_size else None)


def _run(command: list[str]) -> Ended:
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        assert process.stdout
        output = process.stdout.read().decode(errors="replace").strip()
        _, status, usage = os.wait4(process.pid, 0)  # Popen's own wait discards the usage
        process.returncode = code = os.waitstatus_to_exitcode(status)
    last_line = output.rpartition("\n")[2]
    return Ended(
        output, f"exit code {code}, {last_line}" if code else None, usage.ru_maxrss * RSS_BYTES / 1e6
    )
