"""Follows a run, and writes its folder when it ends."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Self

from scalix import evaluation
from scalix.writers import strict_json
from scalix.writers.cautions import cautions
from scalix.writers.colmap import write_colmap
from scalix.writers.earth import origin_of, write_on_earth
from scalix.writers.folder import Folder
from scalix.writers.frame_log import FrameLog, turned_rows, write_frames
from scalix.writers.ply import write_ply
from scalix.writers.spool import Spool
from scalix.writers.summary import FORMAT, Summary, frame_counts, summarise, versions
from scalix.writers.trajectories import write_euroc, write_kitti, write_tum
from scalix.writers.world_frame import CAMERA, ENU, WorldFrame, in_frame
from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.config import Config
from scalix_core.messages import KeyframeView, TrackResult
from scalix_core.results import RunResult, Trajectory

FINAL_FILES = (
    r"trajectory(\.txt|\.png|_map\d+\.txt|_kitti\.txt|_euroc\.csv|\.gpx|\.geojson)"
    r"|frames\.csv|(points|dense)\.ply|summary\.json|report\.html|colmap"
)
MAP_FILES = r"map\.scalix(-wal|-shm|-journal)?"  # SQLite's own files must stay with the map
VIEW_FILE = r"view\.rrd"
RESCALING = "rescale-unfinished"  # the folder in which `scalix rescale` works


class Recorder:
    """`keep` names the run's inputs, which must stay where they are when an earlier result is set aside."""

    def __init__(self, out: Path, keep: Iterable[Path | None] = ()) -> None:
        self._folder = Folder(out)
        self.map_file = out / "map.scalix"
        inputs = [path.resolve() for path in keep if path is not None]
        earlier = self._folder.matching(f"{FINAL_FILES}|{VIEW_FILE}|{RESCALING}")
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
        frame: str = CAMERA,
    ) -> Summary:
        """Write every file, the most precious first. The result's sigmas already include `focal_sigma`."""
        began, out = time.perf_counter(), self._folder.path
        session, worlds = in_frame(result.session, frame)
        result, frame = replace(result, session=session), worlds[session.trajectory.map_id].name
        self._warnings += [warning for world in worlds.values() for warning in world.warnings]
        self._folder.set_aside(self._folder.matching(FINAL_FILES))  # of a run that ended during this one
        frames = self._write_poses(session.trajectory, worlds)
        write_ply(out / "points.ply", session.cloud)
        from scalix.report.run import report_run  # these load much of SciPy, which no pose should wait for
        from scalix.surface.sources import surfaces_of_run
        from scalix.writers.dense import cloud_of

        surfaces = surfaces_of_run(self._spool, session)
        dense = cloud_of(surfaces)
        write_ply(out / "dense.ply", dense)
        write_colmap(out / "colmap", session, result.camera, self._spool)

        accuracy = self._accuracy(truth, session.trajectory)
        said = [*warnings, *result.warnings]
        own = cautions(frame_counts(frames), self._first_damage, session.trajectory.scale_sigma, said)
        summary = strict_json.plain(
            {
                "format": FORMAT,
                "input": source,
                **summarise(result, frames, len(dense.points), focal_sigma, frame),
                "accuracy": accuracy,
                "warnings": list(dict.fromkeys([*said, *own, *self._warnings])),
                "seconds": {**result.seconds, **(seconds or {}), "writing": time.perf_counter() - began},
                "speed": speed,
                "config": config.model_dump(mode="json"),
                "versions": versions(),
            }
        )
        (out / "summary.json").write_text(strict_json.dumps(summary) + "\n")

        report_run(out, summary, result, frames, self._spool, surfaces, dense, truth if accuracy else None)
        return summary

    def close(self) -> None:
        self._frames.close()
        self._spool.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _write_poses(self, trajectory: Trajectory, worlds: Mapping[int | None, WorldFrame]) -> Array:
        out, frame = self._folder.path, worlds[trajectory.map_id].name
        write_tum(out / "trajectory.txt", trajectory)
        for other in trajectory.other_maps:
            write_tum(out / f"trajectory_map{other.map_id}.txt", other)
        write_kitti(out / "trajectory_kitti.txt", trajectory)
        write_euroc(out / "trajectory_euroc.csv", trajectory)
        if frame == ENU and trajectory.earth is not None:
            enu = trajectory.world_T_camera[:, :3, 3]
            write_on_earth(out / "trajectory", trajectory.timestamps, enu, origin_of(trajectory.earth))
        frames = self._frames.rows()
        if frame != CAMERA:
            frames = turned_rows(frames, trajectory, {m: world.frame_R_map for m, world in worlds.items()})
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
