"""report.html: one page that loads nothing. Every text that a user or a file supplied is escaped here."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from scalix.report.history import History
from scalix.report.overview import Overview, round_step, significant
from scalix.report.packing import embedded, packed, packed_floats
from scalix.report.samples import FULL_SIGMA
from scalix.report.top_view import framing, top_view
from scalix.report.witnesses import witness_table
from scalix.writers.frame_log import STATUSES
from scalix.writers.summary import Summary, describe_origin, describe_score, unit_of
from scalix_core.results import Cloud

SCRIPTS = ("drawing.js", "viewer.js", "picking.js", "measure.js", "start.js")
PLAN = """<section>
  <h2>Floor plan</h2>
  {}
  <p class="note"><code>scalix map export --occupancy</code> writes such a grid for navigation.</p>
</section>"""


def write_report(
    out: Path,
    summary: Summary,
    scene: Overview,
    history: History,
    measuring: Mapping[str, Any],
    plan: bytes | None,
) -> None:
    """Writes trajectory.png and report.html. `plan` is the floor plan's picture."""
    plot = top_view(scene, unit_of(summary))
    (out / "trajectory.png").write_bytes(plot)
    script, counts = "\n".join(map(_resource, SCRIPTS)), summary["frames"]
    details = {key: summary[key] for key in ("input", "camera", "config", "versions")}
    page = Template(_resource("page.html")).substitute(
        vars(history),
        style=_resource("style.css"),
        script=script,
        script_hash=packed(hashlib.sha256(script.encode()).digest()),
        name=escape(str(summary["input"].get("name", ""))),
        figures=_each("<div><dd>{1}</dd><dt>{0}</dt></div>", _figures(summary)),
        warnings=_each("<li>{}</li>", zip(summary["warnings"])),
        scene=json.dumps(_scene(scene, summary, measuring)).replace("<", "\\u003c"),
        top_view=embedded(plot, "png", "The path from above"),
        accuracy=f"Against the truth: {describe_score(summary['accuracy'])}." if summary["accuracy"] else "",
        floor_plan=PLAN.format(embedded(plan, "png", "The floor plan")) if plan else "",
        orientation=_orientation(summary),
        witnesses=witness_table(summary["scale"]),
        status_legend=_each('<span class="key {0}">{0} {1:,}</span>', ((s, counts[s]) for s in STATUSES)),
        full_sigma=f"{FULL_SIGMA:.0%}",
        timings=_timings(summary["seconds"], max(counts["input"], 1)),
        details=escape(json.dumps(details, indent=2, ensure_ascii=False)),
    )
    (out / "report.html").write_text(page, encoding="utf-8")


def _resource(name: str) -> str:
    return files("scalix.report").joinpath("web", name).read_text(encoding="utf-8")


def _each(markup: str, rows: Iterable[tuple]) -> str:
    return "".join(markup.format(*(escape(v) if isinstance(v, str) else v for v in row)) for row in rows)


def _figures(summary: Summary) -> list[tuple[str, str]]:
    counts, sigma = summary["frames"], summary["scale"]["sigma"]
    figures = [
        ("frames tracked", f"{counts['tracking'] + counts['degraded']:,} / {counts['input']:,}"),
        ("path", f"{significant(summary['path_length'])} {unit_of(summary)}"),
        ("scale, one sigma", "unknown" if sigma is None else f"±{sigma:.1%}"),
        ("keyframes", f"{summary['keyframes']:,}"),
        ("landmarks", f"{summary['landmarks']:,}"),
        ("loops", f"{summary['loops']:,}"),
    ]
    if summary["accuracy"]:
        figures.append(("error, SE(3) ATE", f"{summary['accuracy']['se3']:.3f} m"))
    return figures


def _orientation(summary: Summary) -> str:
    if origin := summary["origin"]:
        north = f" ±{math.degrees(origin['heading_sigma']):.1f}°" if origin["heading_sigma"] else ""
        return f"North is at the top{north}. The map's origin is at {describe_origin(origin)}."
    if summary["up"]["sigma"] is None:
        return "Which way is up is a guess from how the camera was held."
    return f"The view is along gravity, which is known to ±{math.degrees(summary['up']['sigma']):.1f}°."


def _timings(seconds: Mapping[str, float], frames: int) -> str:
    longest = max(seconds.values()) or 1.0
    stages = sorted(seconds.items(), key=lambda stage: -stage[1])
    row = '<tr><th>{}</th><td>{:.2f}</td><td>{:.2f}</td><td><i style="width:{:.1%}"></i></td></tr>'
    return _each(row, ((name, spent, 1000 * spent / frames, spent / longest) for name, spent in stages))


def _scene(scene: Overview, summary: Summary, measuring: Mapping[str, Any]) -> dict[str, Any] | None:
    """What the scripts draw and measure."""
    if not scene.path:
        return None
    low, high = framing(scene)
    size = float(np.linalg.norm(high - low))

    def points(cloud: Cloud) -> dict[str, str]:
        return {"points": packed_floats(cloud.points), "colours": packed(cloud.colours)}

    return {
        "centre": ((low + high) / 2).tolist(),
        "size": size,
        "floor": float(low[2]),
        "step": round_step(size / 8),
        "unit": unit_of(summary),
        "scaleSigma": summary["scale"]["sigma"],
        "focal": summary["camera"]["fx"],
        **{name: list(map(packed_floats, getattr(scene, name))) for name in ("path", "truth", "loops")},
        "landmarks": points(scene.landmarks),
        "dense": points(scene.dense),
        "measuring": measuring,
    }
