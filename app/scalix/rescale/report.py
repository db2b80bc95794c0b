"""Reads back from report.html what no other file holds, at another size."""

import json
import re
from dataclasses import fields, replace
from typing import Any

import numpy as np

from scalix.report.history import History
from scalix.report.overview import Overview, significant
from scalix.report.packing import packed_floats, unpacked
from scalix.writers.summary import Summary
from scalix_core.arrays import Array
from scalix_core.results import Cloud

HEADINGS = ("Tracking status", "Scale", "Position sigma", "Loops", "Depth")  # of History's fields, in order
SCENE = re.compile(r'<script type="application/json" id="scene">(.*?)</script>', re.DOTALL)
VALUE_TICK = re.compile(r'(?<=text-anchor="end">)[-+.\de]+')
DEPTH_RANGE = re.compile(r"(?<= s: )([\d,.]+) to ([\d,.]+)(?= m)")
LENGTHS = ("position", "points", "doubts", "depth")  # of a picture to measure in
NO_MEASURING: dict[str, Any] = {"doubts": "", "pictures": []}
NO_HISTORY = History(*["<p>This was lost with the run's first report.</p>"] * len(fields(History)))


def rescaled_history(page: str, factor: float) -> History:
    old = History(*(_section(page, heading) for heading in HEADINGS))

    def relabelled(chart: str) -> str:
        return VALUE_TICK.sub(lambda tick: f"{factor * float(tick[0]):.3g}", chart)

    def depth_range(found: re.Match[str]) -> str:
        return " to ".join(significant(factor * float(end.replace(",", ""))) for end in found.groups())

    return replace(
        old,
        scale_chart=relabelled(old.scale_chart),
        uncertainty_chart=relabelled(old.uncertainty_chart),
        samples=DEPTH_RANGE.sub(depth_range, old.samples),
    )


def rescaled_scene(page: str, factor: float, summary: Summary) -> tuple[Overview, dict[str, Any]]:
    """The 3D view, and what measuring needs."""
    scene = json.loads(SCENE.findall(page)[0])

    def points(text: str, factor: float = factor) -> Array:
        return factor * unpacked(text).reshape(-1, 3)

    def cloud(stored: dict[str, str]) -> Cloud:
        return Cloud(points(stored["points"]), unpacked(stored["colours"], "u1").reshape(-1, 3))

    def scaled(text: str) -> str:
        return packed_floats(factor * unpacked(text))

    path, truth = tuple(map(points, scene["path"])), tuple(points(text, 1) for text in scene["truth"])
    if truth:  # it keeps its size, and its centre stays on that of the poses it was paired with
        all_paired = summary["accuracy"]["matched"] == summary["poses"]
        centre = np.concatenate(path).mean(0) / factor if all_paired else np.concatenate(truth).mean(0)
        truth = tuple(part + (factor - 1) * centre for part in truth)
    loops = np.array([points(text) for text in scene["loops"]]).reshape(-1, 2, 3)
    measuring = scene.get("measuring", NO_MEASURING)
    pictures = [p | {name: scaled(p[name]) for name in LENGTHS} for p in measuring["pictures"]]
    return (
        Overview(path, truth, loops, cloud(scene["landmarks"]), cloud(scene["dense"])),
        {"doubts": scaled(measuring["doubts"]), "pictures": pictures},
    )


def _section(page: str, heading: str) -> str:
    """What stands between the heading and its note."""
    return re.findall(rf'<h2>{heading}</h2>\s*(.*?)\s*(?:<p class="note">|</section>)', page, re.DOTALL)[0]
