"""The figures of docs/maps.md on finding a place again: `python -m benchmarks.visits SEQUENCES`."""

import shutil
import tempfile
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Annotated

import cv2
import numpy as np
import typer

from benchmarks.scored.catalogue import chosen, find_sequences
from benchmarks.scored.command import RESULTS, Folder, Results, launch
from benchmarks.scored.in_process import RememberedDepth
from benchmarks.scored.ledger import code_version
from benchmarks.served.sequences import video
from benchmarks.visits import rooms, strangers
from benchmarks.visits.cameras import CHANGES
from benchmarks.visits.runs import Visitor, joint_error, merged_error, path_of
from scalix_backend.offline.maps import export_maps
from scalix_core.camera import Camera

START_GAP, PATIENCE = 30, 10  # frames
ANGLES = (45, 60)  # degrees
FIRST_ROOM = 100  # lower seeds are for development
RIGHT = 0.2  # metres of error, beyond which a merge of two walks is wrong
ONE_PLACE = {"home_a", "home_b"}


class Trials:
    def __init__(self, folder: Path, results: Path, scratch: Path, room_count: int) -> None:
        self._sequences = {sequence.name: sequence for sequence in find_sequences(folder)}
        self._visitor = Visitor(RememberedDepth(results / "depth", direct=False))
        self._kept, self._file = results / "maps" / code_version(), scratch / "site.scalix"
        self._seeds = range(FIRST_ROOM, FIRST_ROOM + room_count)

    def cameras(self) -> Iterator[str]:
        kitchen, whole = self._sequences["kitchen"], self._map("kitchen")
        truth, mapped = kitchen.truth(), export_maps(whole)[0].trajectories["kitchen"]
        for name, change in CHANGES.items():
            camera = change.camera(Camera.load(kitchen.folder / "camera.yaml"))
            footage = [(change.image(image), time) for image, time in video(kitchen.folder)]
            found = self._visitor.localises(whole, camera, footage)
            error = joint_error([truth, truth], [mapped, path_of(found)])
            self._visitor.maps(self._copy(whole), "other", camera, footage)
            merged = merged_error(self._file, {"kitchen": truth, "other": truth})
            outcome = "not merged" if np.isnan(merged) else f"merged, {merged:.3f} m"
            yield f"kitchen, {name}: {len(found) / len(footage):.1%} localised, {error:.3f} m; {outcome}"

    def starts(self) -> Iterator[str]:
        home, known = self._sequences["home_b"], self._map("home_a")
        camera, footage = Camera.load(home.folder / "camera.yaml"), list(video(home.folder))
        starts = range(0, len(footage), START_GAP)
        tries = [self._visitor.localises(known, camera, footage[k : k + PATIENCE]) for k in starts]
        found = [results[0] for results in tries if results]
        error = joint_error([home.truth()], [path_of(found)])
        yield f"home_b in home_a: {len(found)} of {len(starts)} starts, first poses within {error:.2f} m"

    def rooms(self) -> Iterator[str]:
        errors = np.empty((len(self._seeds), len(ANGLES)))
        for row, seed in enumerate(self._seeds):
            (first, *others), known = rooms.walks(seed, ANGLES), self._file.with_stem(f"room{seed}")
            self._visitor.maps(known, "first", rooms.CAMERA, first.frames())
            for column, walk in enumerate(others):
                self._visitor.maps(self._copy(known), "second", rooms.CAMERA, walk.frames())
                errors[row, column] = merged_error(self._file, {"first": first.truth, "second": walk.truth})
        for degrees, found in zip(ANGLES, errors.T, strict=True):
            right, wrong = (found <= RIGHT).sum(), (found > RIGHT).sum()
            yield f"rooms from {degrees}° apart: {right} of {len(found)} merged, and {wrong} wrongly"

    def strangers(self) -> Iterator[str]:
        files = sorted(map(self._map, self._sequences), key=lambda file: -file.stat().st_size)
        pairs = [pair for pair in combinations(files, 2) if {file.stem for file in pair} != ONE_PLACE]
        mistaken, tried = np.array([strangers.mistaken(*pair) for pair in pairs]).T
        merged = sum(strangers.merges(*pairs[k]) for k in np.flatnonzero(mistaken))
        yield f"different places: {merged} of {len(pairs)} pairs merged"
        yield f"different places: {mistaken.sum()} of {tried.sum()} keyframes taken for the other's"

    def _copy(self, file: Path) -> Path:
        return shutil.copyfile(file, self._file)

    def _map(self, name: str) -> Path:
        """Kept for as long as the code stays the same."""
        file, folder = self._kept / f"{name}.scalix", self._sequences[name].folder
        if not file.exists():
            self._file.unlink(missing_ok=True)
            self._visitor.maps(self._file, name, Camera.load(folder / "camera.yaml"), video(folder))
            self._kept.mkdir(parents=True, exist_ok=True)
            shutil.move(self._file, file)
        return file


def main(
    folder: Folder,
    only: Annotated[str, typer.Option(metavar="A,B", help="Of cameras, starts, rooms and strangers.")] = "",
    rooms: Annotated[int, typer.Option(min=1, help="How many to render.")] = 20,
    results: Results = RESULTS,
) -> None:
    cv2.setNumThreads(1)
    with tempfile.TemporaryDirectory() as scratch:
        trials = Trials(folder, results, Path(scratch), rooms)
        for name in chosen(only, ["cameras", "starts", "rooms", "strangers"], "trial"):
            for line in getattr(trials, name)():
                print(line, flush=True)


if __name__ == "__main__":
    launch(main)
