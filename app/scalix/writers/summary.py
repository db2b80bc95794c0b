"""The content of summary.json, and the lines that close a run."""

import platform
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from importlib import metadata
from typing import Any

import numpy as np

from scalix.evaluation import path_length
from scalix.writers.cautions import counted
from scalix.writers.frame_log import STATUSES
from scalix_core.arrays import Array
from scalix_core.results import RunResult

Summary = dict[str, Any]
FORMAT = 1
PACKAGES = ("scalix-slam", "numpy", "scipy", "numba", "opencv-contrib-python-headless", "onnxruntime", "av")


def frame_counts(frames: Array) -> dict[str, int]:
    counts = np.bincount(frames["status"], minlength=len(STATUSES)).tolist()
    return {"input": len(frames), **dict(zip(STATUSES, counts, strict=True))}


def summarise(result: RunResult, frames: Array, dense_points: int, focal_sigma: float) -> Summary:
    """The part of the summary that follows from the result alone."""
    session, trajectory = result.session, result.session.trajectory
    factors = session.keyframes.scale[np.isfinite(session.keyframes.scale)]
    times = frames["time"][np.isfinite(frames["time"])]
    maps = [part for part in (trajectory, *trajectory.other_maps) if len(part)]
    return {
        "frames": frame_counts(frames),
        "duration": np.ptp(times) if len(times) else 0.0,
        "poses": len(trajectory),
        "path_length": path_length(trajectory),
        "keyframes": len(session.keyframes.timestamps),
        "keyframes_with_depth": len(factors),
        "landmarks": len(session.cloud.points),
        "dense_points": dense_points,
        "loops": len(session.loops),
        "maps": [{"id": m.map_id, "poses": len(m), "scale_sigma": m.scale_sigma} for m in maps],
        "scale": {
            "sigma": trajectory.scale_sigma,
            "focal_sigma": focal_sigma,
            "depth_factor": np.median(factors) if len(factors) else None,
        },
        "camera": asdict(result.camera),
    }


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def describe(summary: Summary) -> str:
    frames, sigma = summary["frames"], summary["scale"]["sigma"]
    lines = [
        f"Tracked {frames['tracking'] + frames['degraded']:,} of {counted(frames['input'], 'frame')}: "
        f"{summary['path_length']:,.2f} m of path, {counted(summary['keyframes'], 'keyframe')}, "
        f"{counted(summary['loops'], 'loop')}, scale {'unknown' if sigma is None else f'±{sigma:.1%}'}."
    ]
    if len(summary["maps"]) > 1:
        lines.append("trajectory.txt holds the largest map. The others are in trajectory_map<N>.txt.")
    if summary["accuracy"]:
        lines.append(f"Against the truth: {describe_score(summary['accuracy'])}.")
    return "\n".join(lines + [f"warning: {warning}" for warning in summary["warnings"]])


def describe_score(score: Mapping[str, Any]) -> str:
    size = "" if score["scale"] is None else f", size {score['scale']:.3f} of the true one"
    return f"ATE {score['se3']:.3f} m in SE(3) and {score['sim3']:.3f} m in Sim(3){size}"
