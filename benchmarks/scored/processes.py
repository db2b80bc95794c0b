"""One run of `scalix run`, or of the peer, as a process of its own."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.scored import peer as launcher
from benchmarks.scored.catalogue import Sequence
from benchmarks.scored.ledger import Record, code_version
from benchmarks.scored.references import reference_flags
from scalix.readers.trajectory import read_trajectory

SCALIX = Path(sys.executable).with_name("scalix")
CLOCKED = ("total", "writing")  # the entries of a summary's `seconds` that are no stage
UNCOUNTED = "depth's second thread, and the rest"
WARMING = 0.5  # seconds of footage
RSS_BYTES = 1 if sys.platform == "darwin" else 1024  # in a unit of ru_maxrss


@dataclass(frozen=True)
class Ended:
    output: str
    error: str | None
    megabytes: float  # at its peak
    launched: float  # Unix time
    seconds: float


@dataclass(frozen=True)
class Peer:
    """ORB-SLAM3 is GPL, so it runs behind a script, in an environment of its own."""

    python: Path
    script: Path


def scalix_command(sequence: Sequence, out: Path, *flags: object) -> list[str]:
    camera = ("--camera", sequence.camera) if sequence.camera else ()
    return [str(word) for word in (SCALIX, "run", sequence.source, *camera, "--out", out, *flags)]


def fill_caches(sequence: Sequence) -> None:
    """So that no run's start-up holds a compilation or the download."""
    with tempfile.TemporaryDirectory() as folder:
        _run(scalix_command(sequence, Path(folder), "--end", WARMING))


def run_scalix(sequence: Sequence, start: int, paced: bool = False, reference: str | None = None) -> Record:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "out"
        flags = reference_flags(reference, sequence, start, Path(folder)) if reference else []
        flags += ["--start", sequence.time_of(start)[1], *["--paced"] * paced]
        ended = _run(scalix_command(sequence, out, *flags))
        if ended.error:
            return {"code": code_version(), "tracked": 0.0, "error": ended.error}
        summary = json.loads((out / "summary.json").read_bytes())
        score = sequence.score(read_trajectory(out / "trajectory.txt"), start)
    frames, seconds, speed = summary["frames"]["input"], summary["seconds"], summary["speed"]
    stages = {stage: spent for stage, spent in seconds.items() if stage not in CLOCKED}
    stages[UNCOUNTED] = speed["cpu_seconds"] - sum(stages.values())
    return {
        "code": code_version(),
        **score,
        "sigma": summary["scale"]["sigma"],
        "used": any(given["used"] for given in summary["scale"]["references"]),
        "loops": summary["loops"],
        "fps": frames / seconds["total"],
        "cpu_ms": 1e3 * speed["cpu_seconds"] / frames,
        "p99_ms": 1e3 * speed["latency"]["p99"],
        "max_ms": 1e3 * speed["latency"]["max"],
        "period_ms": 1e3 * summary["duration"] / max(frames - 1, 1),
        "dropped": summary["frames"]["dropped"] / frames,
        "megabytes": ended.megabytes,
        "seconds": ended.seconds,
        "first_pose_s": speed["first_pose"] - ended.launched,
        "writing_s": seconds["writing"],
        "stage_ms": {stage: 1e3 * spent / frames for stage, spent in stages.items()},
    }


def run_peer(peer: Peer, sequence: Sequence, start: int, paced: bool) -> Record:
    with tempfile.TemporaryDirectory() as folder:
        poses = Path(folder) / "poses.txt"
        words = (peer.python, launcher.__file__, peer.script, sequence.folder, poses, start)
        ended = _run([*map(str, words), *["--paced"] * paced])
        if ended.error:
            return {"tracked": 0.0, "error": ended.error}
        found = read_trajectory(poses) if poses.stat().st_size else None
    if found:  # its clock starts on the first frame that it is given
        found = replace(found, timestamps=found.timestamps + sequence.time_of(start)[0])
    # Its threads print too, and at any time.
    timing = json.loads(re.findall(r'{"frames".*}', ended.output)[-1])
    first_pose = re.search(rf"{launcher.FIRST_POSE}([\d.]+)", ended.output)
    return {
        **sequence.score(found, start),
        "fps": timing["fps"],
        "cpu_ms": timing["cpu_ms"],
        "megabytes": ended.megabytes,
        "seconds": ended.seconds,
        "first_pose_s": float(first_pose[1]) - ended.launched if first_pose else None,
    }


def _run(command: list[str]) -> Ended:
    # An installed program has its bytecode, which a warm start must not be denied.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    launched = time.time()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, env=environment
    ) as child:
        assert child.stdout
        output = child.stdout.read().decode(errors="replace").strip()
        _, status, usage = os.wait4(child.pid, 0)  # Popen's own wait discards the usage
        child.returncode = code = os.waitstatus_to_exitcode(status)
    last_line = output.rpartition("\n")[2]
    return Ended(
        output=output,
        error=f"exit code {code}, {last_line}" if code else None,
        megabytes=usage.ru_maxrss * RSS_BYTES / 1e6,
        launched=launched,
        seconds=time.time() - launched,
    )
