"""`python -m benchmarks.sequences FOLDER` measures accuracy and speed on real footage, beside ORB-SLAM3.

Every run is a process of its own, with the default settings, and the systems take turns. For both, frames a
second and CPU time cover decoding and tracking on all threads, and leave out start-up and writing. Scalix's
also cover the network and the final optimisation. Timings need a quiet machine, and one run at a time.
"""

from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.scored.catalogue import Sequence, chosen, find_sequences
from benchmarks.scored.command import (
    RESULTS,
    STARTS,
    Folder,
    Only,
    Results,
    Reuse,
    Seeds,
    Starts,
    first_frames,
    launch,
)
from benchmarks.scored.ledger import Ledger, Record
from benchmarks.scored.processes import Peer, fill_caches, run_peer, run_scalix
from benchmarks.scored.references import SEQUENCES as WITH_REFERENCE
from benchmarks.scored.tables import LIVE, PARTS, PEER_PACED, PEER_UNPACED, benchmark_tables
from scalix.job.progress import say
from scalix_api.errors import InputError

PEER_SCRIPT = Path(__file__).parents[2] / "shared" / "tools" / "orbslam3.py"
PEERS = (PEER_UNPACED, PEER_PACED)


def main(
    folder: Folder,
    only: Only = "",
    starts: Starts = STARTS,
    parts: Annotated[str, typer.Option(metavar="A,B", help=f"Some of {', '.join(PARTS)}.")] = "",
    jobs: Annotated[int, typer.Option(min=1, help="Runs at a time. Above 1, no wall clock is read.")] = 1,
    shared: Annotated[bool, typer.Option("--shared", help="Other work runs beside this one.")] = False,
    results: Results = RESULTS / "sequences",
    reuse: Reuse = False,
    peer_python: Annotated[
        Path | None, typer.Option(envvar="ORBSLAM3_PYTHON", help="The Python that has ORB-SLAM3.")
    ] = None,
    peer_script: Annotated[Path, typer.Option(help="Runs ORB-SLAM3 on one sequence folder.")] = PEER_SCRIPT,
    seeds: Seeds = None,
) -> None:
    """Run what is missing, and print the tables of all that has been run."""
    sequences, ledger, wanted = find_sequences(folder, only), Ledger(results), chosen(parts, PARTS, "part")
    peer, frames = _find_peer(peer_python, peer_script), first_frames(starts, seeds)
    alone = jobs == 1 and not shared
    if peer is None and frames and set(wanted) & set(PEERS):
        say(f"ORB-SLAM3 is left out. It needs --peer-python, set up as {peer_script} describes.")
    missing = [
        (sequence, part, start)
        for start, sequence, part in product(frames, sequences, wanted)
        if _can_run(peer, sequence, part)
        and not ledger.is_current(sequence.name, part, start, alone=alone, any_code=reuse)
    ]
    if ours := [sequence for sequence, part, _ in missing if part not in PEERS]:
        fill_caches(ours[0])
    pool = ThreadPoolExecutor(jobs)
    runs = {pool.submit(_measure, peer, *run): run for run in missing}
    try:
        with suppress(KeyboardInterrupt):
            for done, run in enumerate(as_completed(runs), 1):
                (sequence, part, start), record = runs[run], run.result()
                ledger.add(sequence.name, part, start, record | {"shared": not alone})
                outcome = record.get("error") or f"{record['seconds']:.0f} s"
                say(f"{done}/{len(runs)}: {sequence.name}, {part}, from frame {start}: {outcome}")
    finally:
        pool.shutdown(cancel_futures=True)
    print(benchmark_tables(ledger, [sequence.name for sequence in sequences]))


def _can_run(peer: Peer | None, sequence: Sequence, part: str) -> bool:
    if part in PEERS:
        return peer is not None and sequence.is_video
    return part not in WITH_REFERENCE or sequence.name in WITH_REFERENCE[part]


def _measure(peer: Peer | None, sequence: Sequence, part: str, start: int) -> Record:
    if part not in PEERS:
        return run_scalix(sequence, start, part == LIVE, part if part in WITH_REFERENCE else None)
    assert peer
    return run_peer(peer, sequence, start, paced=part == PEER_PACED)


def _find_peer(python: Path | None, script: Path) -> Peer | None:
    if python is None:
        return None
    for file in (python, script):
        if not file.is_file():
            raise InputError(f"ORB-SLAM3 cannot run: {file} does not exist")
    return Peer(python, script)


if __name__ == "__main__":
    launch(main)
