"""`python -m benchmarks.sensors FOLDER` measures the size that an IMU, a GPS and wheel odometry give a run.

Each sequence is tracked once. Its keyframes are then replayed into the backend with each log.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from benchmarks.carried import honesty
from benchmarks.carried.replay import record
from benchmarks.carried.trials import SOUND, WRONG, Trial, true_up
from benchmarks.scored.catalogue import Sequence, find_sequences
from benchmarks.scored.command import RESULTS, Folder, Only, launch
from benchmarks.scored.markdown import MISSING, page, table
from scalix.job.progress import say
from scalix_core.references import IMU, Samples
from scalix_core.results import Trajectory

HEADING = ["Sequence", "Log", "Size, camera alone", "With the log", "Stated σ", "Up", "What the run said"]


def rows(trials: list[Trial], sequences: list[Sequence], seeds: int, folder: Path) -> Iterator[list[str]]:
    for sequence in sequences:
        alone = None
        for trial in (trial for trial in trials if trial.sequence == sequence.name):
            recording = record(sequence, folder)
            alone = alone or sequence.score(recording.replay(Samples()))["scale"]
            runs = [
                recording.replay(*trial.inputs(sequence, seed))
                for seed in range(1 if trial.kind == IMU else seeds)
            ]
            said = runs[0].references[0]
            row = [
                f"`{sequence.name}`",
                ", ".join(filter(None, [trial.kind, "" if trial.kind == IMU else "simulated", trial.title])),
                f"{alone:.3f}",
                ", ".join(f"{sequence.score(run)['scale']:.4f}" for run in runs),
                f"{np.mean([run.scale_sigma for run in runs]):.1%}",
                _up_error(sequence, runs[0]),
                said.reason or said.note or "",
            ]
            say(" | ".join(row))
            yield row


def _up_error(sequence: Sequence, run: Trajectory) -> str:
    if (up := true_up(sequence)) is None or run.up is None:
        return MISSING
    truth = sequence.truth()
    first = truth.world_T_camera[np.abs(truth.timestamps - run.timestamps[0]).argmin()]
    cosine = run.up.vector @ run.world_T_camera[0, :3, :3] @ first[:3, :3].T @ up
    return f"{np.degrees(np.arccos(min(cosine, 1))):.1f}° ± {np.degrees(run.up.sigma):.1f}°"


def made_up_rows(runs: int) -> Iterator[list[str]]:
    for name, scenario in honesty.SCENARIOS.items() if runs else ():
        errors, sigmas = np.reshape(honesty.errors(scenario, range(runs)), (-1, 2)).T
        wrong = honesty.impostors(scenario, range(runs))
        yield [
            name,
            f"{len(errors)} of {runs}",
            f"{np.sqrt(np.mean(errors**2)):.1%}",
            f"{np.sqrt(np.mean((errors / sigmas) ** 2)):.2f}",
            f"{len(wrong)}, {sum(reading.confirmed for reading in wrong)}",
        ]


def main(
    folder: Folder,
    only: Only = "",
    seeds: Annotated[int, typer.Option(min=0, help="Simulated logs for each sequence. 0 runs none.")] = 5,
    made_up: Annotated[int, typer.Option(min=0, help="Made-up runs of each kind.")] = 30,
    results: Annotated[Path, typer.Option(help="Keeps the keyframes. Empty it to track again.")] = RESULTS,
) -> None:
    sequences, kept = find_sequences(folder, only) if seeds else [], results / "keyframes"
    heading = ["Run", "Used", "Error, RMS", "In σ, RMS", "Other runs' logs: not refused, confirmed"]
    parts = [
        table("Sound logs", HEADING, rows(SOUND, sequences, seeds, kept)),
        table("Wrong logs", HEADING, rows(WRONG, sequences, 1, kept)),
        table("Made-up runs, by the sensor alone", heading, made_up_rows(made_up)),
    ]
    print(page(parts))


if __name__ == "__main__":
    launch(main)
