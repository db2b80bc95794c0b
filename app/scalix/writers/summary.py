"""The content of summary.json, and the lines that close a run."""

import json
import platform
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from scalix.evaluation import path_length
from scalix.writers.cautions import counted
from scalix.writers.earth import origin_of
from scalix.writers.frame_log import STATUSES
from scalix.writers.world_frame import CAMERA, ENU
from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.reading.limits import CALIBRATION
from scalix_core.reading.text import read_text
from scalix_core.references import DISTANCE, NAMES
from scalix_core.results import RunResult

Summary = dict[str, Any]
FORMAT = 1
NO_UP = {"vector": None, "sigma": None}
PACKAGES = ("scalix-slam", "numpy", "scipy", "numba", "opencv-contrib-python-headless", "onnxruntime", "av")


def frame_counts(frames: Array) -> dict[str, int]:
    counts = np.bincount(frames["status"], minlength=len(STATUSES)).tolist()
    return {"input": len(frames), **dict(zip(STATUSES, counts, strict=True))}


def summarise(result: RunResult, frames: Array, dense_points: int, focal_sigma: float, frame: str) -> Summary:
    """The part of the summary that follows from the result alone."""
    session, trajectory = result.session, result.session.trajectory
    factors = session.keyframes.scale[np.isfinite(session.keyframes.scale)]
    doubts = session.keyframes.scale_sigma[np.isfinite(session.keyframes.scale_sigma)]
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
            "network_sigma": np.median(doubts) if len(doubts) else None,
            "references": [asdict(report) for report in trajectory.references],
        },
        "frame": frame,
        "up": asdict(trajectory.up) if trajectory.up else NO_UP,
        "origin": origin_of(trajectory.earth) if trajectory.earth and frame == ENU else None,
        "camera": asdict(result.camera),
    }


def read_summary(path: Path) -> Summary:
    """With the keys that a file of an earlier version lacks."""
    summary = json.loads(read_text(path, CALIBRATION))
    if summary["format"] > FORMAT:
        raise InputError(f"{path} was written by a newer version of Scalix")
    for key, value in (("frame", CAMERA), ("up", NO_UP), ("origin", None)):
        summary.setdefault(key, value)
    summary["scale"].setdefault("network_sigma", None)
    summary["scale"].setdefault("references", [])
    return summary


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
        f"{summary['path_length']:,.2f} {unit_of(summary)} of path, "
        f"{counted(summary['keyframes'], 'keyframe')}, {counted(summary['loops'], 'loop')}, "
        f"scale {'unknown' if sigma is None else f'±{sigma:.1%}'}."
    ]
    lines += [_said(report) for report in summary["scale"]["references"] if report["used"]]
    if summary["origin"]:
        lines.append(f"x is east, y north and z up, from {describe_origin(summary['origin'])}.")
    if len(summary["maps"]) > 1:
        lines.append("trajectory.txt holds the largest map. The others are in trajectory_map<N>.txt.")
    if summary["accuracy"]:
        lines.append(f"Against the truth: {describe_score(summary['accuracy'])}.")
    return "\n".join(lines + [f"warning: {warning}" for warning in summary["warnings"]])


def overall_factor(scale: Mapping[str, Any]) -> float:
    """Of the run's size on that which the network alone gives."""
    used = [r for r in scale["references"] if r["used"] and r["factor"] and r["sigma"]]
    if not used or used[-1]["kind"] == DISTANCE:
        return used[-1]["factor"] if used else 1.0
    weights = np.array([report["sigma"] for report in used]) ** -2
    theirs = np.average(np.log([report["factor"] for report in used]), weights=weights)
    share = min(1.0, weights.sum() * (scale["sigma"] or 1.0) ** 2)  # the rest is the network's
    return float(np.exp(share * theirs))


def unit_of(summary: Summary) -> str:
    return "units" if summary["scale"]["sigma"] is None else "m"


def _said(report: Mapping[str, Any]) -> str:
    note = f" ({report['note'].rstrip('.')})" if report["note"] else ""
    return f"The {NAMES.get(report['kind'], report['kind'])} gives {describe_factor(report)}{note}."


def describe_factor(report: Mapping[str, Any]) -> str:
    if report["factor"] is None or report["sigma"] is None:
        return "no scale"
    return f"{report['factor']:#.4g} times the network's scale, ±{report['sigma']:.1%}"


def describe_origin(origin: Mapping[str, Any]) -> str:
    altitude = "" if origin["altitude"] is None else f", altitude {origin['altitude']:.1f} m"
    return f"latitude {origin['latitude']:.6f}, longitude {origin['longitude']:.6f}{altitude}"


def describe_score(score: Mapping[str, Any]) -> str:
    size = "" if score["scale"] is None else f", size {score['scale']:.3f} of the true one"
    return f"ATE {score['se3']:.3f} m in SE(3) and {score['sim3']:.3f} m in Sim(3){size}"
