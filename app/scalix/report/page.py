"""report.html: one page that loads nothing. Every text that a user or a file supplied is escaped here."""

import base64
import hashlib
import json
from collections.abc import Iterable, Mapping
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from scalix.report import charts
from scalix.report.overview import Overview, round_step
from scalix.report.samples import FULL_SIGMA, depth_samples, embedded
from scalix.report.top_view import framing
from scalix.writers.frame_log import STATUSES
from scalix.writers.spool import Spool
from scalix.writers.summary import Summary, describe_score
from scalix_core.arrays import Array
from scalix_core.results import Cloud, SessionResult

MAX_LOOP_ROWS = 50


def report_page(
    summary: Summary, session: SessionResult, frames: Array, scene: Overview, plot: bytes, spool: Spool
) -> str:
    page, style, script = (
        files("scalix.report").joinpath(name).read_text(encoding="utf-8")
        for name in ("page.html", "style.css", "viewer.js")
    )
    axis, counts = charts.TimeAxis.of(frames), summary["frames"]
    details = {key: summary[key] for key in ("input", "camera", "config", "versions")}
    return Template(page).substitute(
        style=style,
        script=script,
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
        name=escape(str(summary["input"].get("name", ""))),
        figures=_each("<div><dd>{1}</dd><dt>{0}</dt></div>", _figures(summary)),
        warnings=_each("<li>{}</li>", zip(summary["warnings"])),
        scene=json.dumps(_scene(scene)),
        top_view=embedded(plot, "png", "The path from above"),
        accuracy=f"Against the truth: {describe_score(summary['accuracy'])}." if summary["accuracy"] else "",
        status_chart=charts.status_chart(axis, frames, session.loops),
        status_legend=_each('<span class="key {0}">{0} {1:,}</span>', ((s, counts[s]) for s in STATUSES)),
        scale_chart=charts.scale_chart(axis, session.keyframes),
        uncertainty_chart=charts.uncertainty_chart(axis, frames),
        loops=_loops(session.loops - axis.start),
        samples=depth_samples(spool, session.keyframes, axis.start),
        full_sigma=f"{FULL_SIGMA:.0%}",
        timings=_timings(summary["seconds"], max(counts["input"], 1)),
        details=escape(json.dumps(details, indent=2, ensure_ascii=False)),
    )


def _each(markup: str, rows: Iterable[tuple]) -> str:
    return "".join(markup.format(*(escape(v) if isinstance(v, str) else v for v in row)) for row in rows)


def _figures(summary: Summary) -> list[tuple[str, str]]:
    counts, sigma = summary["frames"], summary["scale"]["sigma"]
    figures = [
        ("frames tracked", f"{counts['tracking'] + counts['degraded']:,} / {counts['input']:,}"),
        ("path", f"{summary['path_length']:,.1f} m"),
        ("scale, one sigma", "unknown" if sigma is None else f"±{sigma:.1%}"),
        ("keyframes", f"{summary['keyframes']:,}"),
        ("landmarks", f"{summary['landmarks']:,}"),
        ("loops", f"{summary['loops']:,}"),
    ]
    if summary["accuracy"]:
        figures.append(("error, SE(3) ATE", f"{summary['accuracy']['se3']:.3f} m"))
    return figures


def _loops(loops: Array) -> str:
    if not len(loops):
        return "<p>No loop was closed.</p>"
    rows = [
        (closed, "a place that another run mapped" if np.isnan(older) else f"the place seen at {older:.1f} s")
        for closed, older in loops[:MAX_LOOP_ROWS].tolist()
    ]
    more = f"<li>and {len(loops) - len(rows):,} more</li>" if len(loops) > len(rows) else ""
    return f"<ul>{_each('<li>At {:.1f} s: {}</li>', rows)}{more}</ul>"


def _timings(seconds: Mapping[str, float], frames: int) -> str:
    longest = max(seconds.values()) or 1.0
    stages = sorted(seconds.items(), key=lambda stage: -stage[1])
    row = '<tr><th>{}</th><td>{:.2f}</td><td>{:.2f}</td><td><i style="width:{:.1%}"></i></td></tr>'
    return _each(row, ((name, spent, 1000 * spent / frames, spent / longest) for name, spent in stages))


def _scene(scene: Overview) -> dict[str, Any] | None:
    """What viewer.js draws. It holds numbers and base64 alone, so it is safe inside a script element."""
    if not scene.path:
        return None
    low, high = framing(scene)
    size = float(np.linalg.norm(high - low))

    def lines(parts: Iterable[Array]) -> list[str]:
        return [_base64(part.astype("<f4").tobytes()) for part in parts]

    def points(cloud: Cloud) -> dict[str, str]:
        return {"points": lines([cloud.points])[0], "colours": _base64(cloud.colours.tobytes())}

    return {
        "centre": ((low + high) / 2).tolist(),
        "size": size,
        "floor": float(low[2]),
        "step": round_step(size / 8),
        "path": lines(scene.path),
        "truth": lines(scene.truth),
        "loops": lines(scene.loops),
        "landmarks": points(scene.landmarks),
        "dense": points(scene.dense),
    }


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
