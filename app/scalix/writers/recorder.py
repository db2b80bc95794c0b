"""Follows a run, and writes its folder when it ends."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

from scalix import evaluation
from scalix.report.overview import overview
from scalix.report.page import report_page
from scalix.report.top_view import top_view
from scalix.writers import strict_json
from scalix.writers.cautions import cautions
from scalix.writers.colmap import write_colmap
from scalix.writers.dense import dense_cloud
from scalix.writers.folder import Folder
from scalix.writers.frame_log import FrameLog, write_frames
from scalix.writers.ply import write_ply
from scalix.writers.spool import Spool
from scalix.writers.summary import FORMAT, Summary, frame_counts, summarise, versions
from scalix.writers.trajectories import write_euroc, write_kitti, write_tum
from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.config import Config
from scalix_core.messages import KeyframeView, TrackResult
from scalix_core.results import RunResult, Trajectory

FINAL_FILES = (
    r"trajectory(\.txt|\.png|_map\d+\.txt|_kitti\.txt|_euroc\.csv)"
    r"|frames\.csv|(points|dense)\.ply|summary\.json|report\.html|colmap"
)
MAP_FILES = r"map\.scalix(-wal|-shm|-journal)?"  # SQLite's own files must stay with the map
VIEW_FILE = r"view\.rrd"


class Recorder:
    """`keep` names the run's inputs, which must stay where they are when an earlier result is set aside."""

    def __init__(self, out: Path, keep: Iterable[Path | None] = ()) -> None:
        self._folder = Folder(out)
        self.map_file = out / "map.scalix"
        inputs = [path.resolve() for path in keep if path is not None]
        earlier = self._folder.matching(f"{FINAL_FILES}|{VIEW_FILE}")
        for entry in earlier:
            if any(path.is_relative_to(entry.resolve()) for path in inputs):
                raise InputError(f"{entry} is an input, and the results need its name: choose another --out")
        if self.map_file.resolve() not in inputs:
            earlier += self._folder.matching(MAP_FILES)
        self._folder.set_aside(earlier)
        self._frames, self._spool = FrameLog(out), Spool(out)
        self._warnings: list[str] = []
        self._first_damage = ""

    def add_frame(self, index: int, result: TrackResult) -> None:
        self._frames.add(index, result)

    def add_skipped(self, index: int, timestamp: float | None, reason: str, detail: str = "") -> None:
        """`reason` is "damaged" or "dropped"."""
        self._frames.add_skipped(index, timestamp, reason)
        if reason == "damaged" and not self._first_damage:
            self._first_damage = f"frame {index}, {detail}" if detail else f"frame {index}"

    def add_keyframe(self, view: KeyframeView) -> None:
        try:
            self._spool.add(view)
        except OSError as error:  # pictures are not worth ending a run for
            warning = f"Some keyframes are missing from dense.ply and colmap/images: {error.strerror}."
            if warning not in self._warnings:
                self._warnings.append(warning)

    def save_camera(self, camera: Camera) -> None:
        path = self._folder.path / "camera.yaml"
        self._folder.set_aside([path])
        camera.save(path)

    def write(
        self,
        result: RunResult,
        config: Config,
        *,
        source: Mapping[str, Any],
        warnings: Iterable[str] = (),
        seconds: Mapping[str, float] | None = None,
        speed: Mapping[str, Any] | None = None,
        truth: Trajectory | None = None,
        focal_sigma: float = 0.0,
    ) -> Summary:
        """Write every file, the most precious first. The result's sigmas already include `focal_sigma`."""
        began, out, session = time.perf_counter(), self._folder.path, result.session
        self._folder.set_aside(self._folder.matching(FINAL_FILES))  # of a run that ended during this one
        frames = self._write_poses(session.trajectory)
        write_ply(out / "points.ply", session.cloud)
        dense = dense_cloud(self._spool, session)
        write_ply(out / "dense.ply", dense)
        write_colmap(out / "colmap", session, result.camera, self._spool)

        accuracy = self._accuracy(truth, session.trajectory)
        said = [*warnings, *result.warnings]
        own = cautions(frame_counts(frames), self._first_damage, session.trajectory.scale_sigma, said)
        summary = strict_json.plain(
            {
                "format": FORMAT,
                "input": source,
                **summarise(result, frames, len(dense.points), focal_sigma),
                "accuracy": accuracy,
                "warnings": list(dict.fromkeys([*said, *own, *self._warnings])),
                "seconds": {**result.seconds, **(seconds or {}), "writing": time.perf_counter() - began},
                "speed": speed,
                "config": config.model_dump(mode="json"),
                "versions": versions(),
            }
        )
        (out / "summary.json").write_text(strict_json.dumps(summary) + "\n")

        scene = overview(session, dense, truth if accuracy else None)
        plot = top_view(scene)
        (out / "trajectory.png").write_bytes(plot)
        page = report_page(summary, session, frames, scene, plot, self._spool)
        (out / "report.html").write_text(page, encoding="utf-8")
        return summary

    def close(self) -> None:
        self._frames.close()
        self._spool.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _write_poses(self, trajectory: Trajectory) -> Array:
        out = self._folder.path
        write_tum(out / "trajectory.txt", trajectory)
        for other in trajectory.other_maps:
            write_tum(out / f"trajectory_map{other.map_id}.txt", other)
        write_kitti(out / "trajectory_kitti.txt", trajectory)
        write_euroc(out / "trajectory_euroc.csv", trajectory)
        frames = self._frames.rows()
        write_frames(out / "frames.csv", frames)
        return frames

    def _accuracy(self, truth: Trajectory | None, trajectory: Trajectory) -> dict[str, Any] | None:
        if truth is None or not len(trajectory):
            return None
        try:
            return asdict(evaluation.score(truth, trajectory))
        except InputError as error:
            self._warnings.append(f"The ground truth could not be compared: {error}.")
            return None
