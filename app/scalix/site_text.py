"""A site on a server, as `scalix site info` prints it."""

import math
from collections.abc import Sequence

from scalix_api.v1.site_pb2 import Run
from scalix_api.values import SiteInfo


def describe(name: str, site: SiteInfo, runs: Sequence[Run]) -> str:
    lines = [f"Site {name}", "Maps:" if site.maps else "No map yet."]
    for each in site.maps:
        scale = f"±{each.scale_sigma:.1%}" if math.isfinite(each.scale_sigma) else "unknown"
        lines.append(
            f"  map {each.map_id}: keyframes {each.keyframes}, loops {each.loops}, scale {scale}, "
            f"made by {', '.join(each.robots)}"
        )
    lines += ["Robots:"] * bool(site.robots)
    for robot in site.robots:
        state = "connected" if robot.connected else "away"
        if robot.world_T_camera:
            position = ", ".join(f"{row[3]:z.2f}" for row in robot.world_T_camera[:3])
            state += f", last at ({position}) m in map {robot.map_id}"
        lines.append(f"  {robot.name}: {state}")
    lines += ["Runs:"] * bool(runs) + [f"  {run_line(run)}" for run in runs]
    return "\n".join(map(_printable, lines))


def run_line(run: Run) -> str:
    span = f"{run.start:.1f} s to {run.end:.1f} s by its clock"
    return _printable(f"run {run.number} of {run.robot} (keyframes {run.keyframes}, {span})")


def _printable(text: str) -> str:
    """Names may come from a restored file, and must not steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)
