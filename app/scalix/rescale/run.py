"""One rescaling from start to end."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from scalix.job.interrupt import Interrupt
from scalix.readers.trajectory import read_trajectory
from scalix.report.overview import Overview, level_frame, plain_overview
from scalix.report.page import write_report
from scalix.rescale import swap
from scalix.rescale.distance import Distance, rescaled_summary
from scalix.rescale.files import TABLES, read_ply, rescale_colmap, rescale_table
from scalix.rescale.map_file import MAP, plan_of_map, rescale_map
from scalix.rescale.report import NO_HISTORY, NO_MEASURING, rescaled_history, rescaled_scene
from scalix.writers import strict_json
from scalix.writers.earth import write_on_earth
from scalix.writers.folder import Folder
from scalix.writers.ply import write_ply
from scalix.writers.recorder import RESCALING
from scalix.writers.summary import Summary, describe, read_summary
from scalix_api.errors import InputError
from scalix_backend.storage.map_file import sole_writer
from scalix_core.references import Up
from scalix_core.results import Cloud


def rescale_run(folder: Path, distance: Distance) -> list[str]:
    """Gives the lines that tell the user what was done."""
    if not (folder / swap.SUMMARY).is_file() and not (folder / RESCALING).is_dir():
        raise InputError(f"{folder} is not the folder of a finished run: it has no {swap.SUMMARY}")
    with sole_writer(folder / MAP):  # which also keeps a second rescaling out
        resumed = swap.complete(folder)
        with _reading(folder / swap.SUMMARY):
            summary = read_summary(folder / swap.SUMMARY)
            repeated = distance.note in [report["note"] for report in summary["scale"]["references"][-1:]]
        if resumed and repeated:
            return ["Finished the rescaling that was cut short.", describe(summary)]
        if resumed or repeated:
            state = "an earlier rescaling has now been finished" if resumed else "this was done already"
            raise InputError(f"{state}: reload {folder / 'report.html'}, and measure again")
        if not summary["poses"]:
            raise InputError(f"nothing was tracked in {folder}, so there is nothing to rescale")
        previous = Folder(folder).next_previous()
        with swap.drafting(folder) as draft:
            summary, notes = _draft(folder, draft, summary, distance)
        with Interrupt():
            swap.complete(folder)
    done = f"Every length is {distance.factor:.5g} times what it was. The old files are in {previous}."
    return [describe(summary), *(f"note: {note}" for note in notes), done]


def _draft(folder: Path, draft: Path, old: Summary, distance: Distance) -> tuple[Summary, list[str]]:
    factor, before = distance.factor, read_trajectory(folder / "trajectory.txt")
    positions = before.world_T_camera[:, :3, 3]
    with _reading(folder / swap.SUMMARY):
        summary, map_sigma = rescaled_summary(old, distance, float(np.var(positions, axis=0).sum()))
    summary = strict_json.plain(summary)
    (draft / swap.SUMMARY).write_text(strict_json.dumps(summary) + "\n")

    for path in Folder(folder).matching("|".join(TABLES)):
        with _reading(path):
            rescale_table(path, draft / path.name, factor)
    clouds = {}
    for path in Folder(folder).matching(r"(points|dense)\.ply"):
        with _reading(path):
            cloud = read_ply(path)
        clouds[path.stem] = Cloud(factor * cloud.points, cloud.colours)
        write_ply(draft / path.name, clouds[path.stem])
    if (folder / "colmap").is_dir():
        with _reading(folder / "colmap"):
            rescale_colmap(folder / "colmap", draft / "colmap", factor)
    if summary["origin"]:
        write_on_earth(draft / "trajectory", before.timestamps, factor * positions, summary["origin"])
    notes = rescale_map(folder, draft, old, factor, map_sigma)
    _draft_report(folder / "report.html", draft, summary, factor, clouds)
    if (folder / "view.rrd").exists():
        notes.append("view.rrd is a recording of the run as it was, and goes with the old files.")
    return summary, notes


def _draft_report(
    report: Path, draft: Path, summary: Summary, factor: float, clouds: dict[str, Cloud]
) -> None:
    with _reading(report):
        if report.exists():
            page = report.read_text(encoding="utf-8")
            history, (scene, measuring) = (
                rescaled_history(page, factor),
                rescaled_scene(page, factor, summary),
            )
        else:
            history, scene, measuring = NO_HISTORY, _scene_of_files(draft, summary, clouds), NO_MEASURING
    plan = plan_of_map(draft / MAP, summary)
    with _reading(report.with_name(swap.SUMMARY)):
        write_report(draft, summary, scene, history, measuring, plan)


def _scene_of_files(draft: Path, summary: Summary, clouds: dict[str, Cloud]) -> Overview:
    up = summary["up"]["vector"] and Up(np.array(summary["up"]["vector"]), summary["up"]["sigma"])
    trajectory = replace(read_trajectory(draft / "trajectory.txt"), up=up)
    empty = Cloud(np.empty((0, 3), np.float32), np.empty((0, 3), np.uint8))
    level_T_world = level_frame(trajectory, north_up=bool(summary["origin"]))
    return plain_overview(trajectory, clouds.get("points", empty), clouds.get("dense", empty), level_T_world)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, struct.error) as error:
        advice = "" if path.name in (swap.SUMMARY, "trajectory.txt") else "; move it away to rescale the rest"
        raise InputError(f"{path} is not as Scalix wrote it, so nothing was changed{advice}") from error
