"""`python -m benchmarks.sequences FOLDER` measures accuracy and speed on real footage, beside ORB-SLAM3.

Every run is a process of its own, with the default settings, and only one runs at a time. For both systems,
frames a second and CPU time cover decoding and tracking on all threads, and leave out start-up and writing.
Scalix's also cover the network and the final optimisation. Timings need a quiet machine.
"""

import subprocess
import sys
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.scored.catalogue import chosen, find_sequences
from benchmarks.scored.command import RESULTS, Folder, Only, Results, Seeds, launch
from benchmarks.scored.ledger import Ledger
from benchmarks.scored.processes import Peer, run_peer, run_scalix
from benchmarks.scored.tables import LIVE, PARTS, PEER_PACED, RECORDED, benchmark_tables
from scalix.job.progress import say
from scalix_api.errors import InputError

FILL_CACHES = "from scalix.slam import load_engine, warm_up; load_engine(); warm_up()"
PEER_SCRIPT = Path(__file__).parents[2] / "shared" / "tools" / "orbslam3.py"


def main(
    folder: Folder,
    only: Only = "",
    seeds: Seeds = 3,
    parts: Annotated[str, typer.Option(metavar="A,B", help=f"Some of {', '.join(PARTS)}.")] = "",
    results: Results = RESULTS / "sequences",
    peer_python: Annotated[
        Path | None, typer.Option(envvar="ORBSLAM3_PYTHON", help="The Python that has ORB-SLAM3.")
    ] = None,
    peer_script: Annotated[Path, typer.Option(help="Runs ORB-SLAM3 on one sequence folder.")] = PEER_SCRIPT,
) -> None:
    """Run what is missing, and print the tables of all that has been run."""
    sequences, ledger, wanted = find_sequences(folder, only), Ledger(results), chosen(parts, PARTS, "part")
    peer = _find_peer(peer_python, peer_script)
    if peer is None and seeds and set(wanted) - {RECORDED, LIVE}:
        say(f"ORB-SLAM3 is left out. It needs --peer-python, set up as {peer_script} describes.")
    if seeds:  # so that no run's start-up holds the compilation or the download
        subprocess.run([sys.executable, "-c", FILL_CACHES], check=False)
    with suppress(KeyboardInterrupt):
        for seed, sequence, part in product(range(seeds), sequences, wanted):
            if ledger.is_current(sequence.name, part, seed):
                continue
            if part in (RECORDED, LIVE):
                record = run_scalix(sequence, seed, paced=part == LIVE)
            elif peer and sequence.is_video:  # it takes no seed, but its threads make every run differ
                record = run_peer(peer, sequence, paced=part == PEER_PACED)
            else:
                continue
            ledger.add(sequence.name, part, seed, record)
            say(f"{sequence.name}, {part}, seed {seed}: {record.get('error', 'done')}")
    print(benchmark_tables(ledger, [sequence.name for sequence in sequences]))


def _find_peer(python: Path | None, script: Path) -> Peer | None:
    if python is None:
        return None
    for file in (python, script):
        if not file.is_file():
            raise InputError(f"ORB-SLAM3 cannot run: {file} does not exist")
    return Peer(python, script)


if __name__ == "__main__":
    launch(main)
