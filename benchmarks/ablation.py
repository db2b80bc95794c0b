"""`python -m benchmarks.ablation FOLDER` measures what each part of the estimator buys, by switching it off.

Recorded input gives the same trajectory however busy the machine is, so the runs share the cores.
"""

import math
import os
import statistics
import traceback
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from multiprocessing import get_context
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
from benchmarks.scored.in_process import track
from benchmarks.scored.ledger import Ledger, Record, code_version, median
from benchmarks.scored.markdown import figure, metres, page, table
from scalix.job.progress import say

WHOLE = 0.99  # the share tracked, below which an error is shown with it


@dataclass(frozen=True)
class Variant:
    title: str
    overrides: tuple[str, ...] = ()
    full_ba: bool = False


FULL, FIXED_SCALE = "full", "backend.optimise_scale=false"
VARIANTS = {
    FULL: Variant("Full"),
    "propagated": Variant("No scale optimisation, propagated variance", (FIXED_SCALE,)),
    "direct": Variant("No scale optimisation, direct variance", (FIXED_SCALE, "depth.direct_variance=true")),
    "frozen-edges": Variant("The paper's edge, which does not scale", ("backend.scaling_edges=false",)),
    "no-check": Variant("No online variance check", ("backend.check_variances=false",)),
    "first-depth": Variant("No depth terms after the start", ("backend.depth_terms=false",)),
    "no-lens": Variant("No lens refinement", ("backend.refine_lens=false",)),
    "no-loops": Variant("No loops", ("backend.loops=false",)),
    "full-ba": Variant("With full bundle adjustment", full_ba=True),
}


def measure(sequence: Sequence, variant: Variant, start: int, answers: Path) -> Record:
    version = code_version()
    try:
        run = track(sequence, variant.overrides, start=start, full_ba=variant.full_ba, remember_in=answers)
    except Exception as error:  # one variant's failure is a result, and must not cost the others theirs
        traceback.print_exc()
        return {"code": version, "tracked": 0.0, "error": repr(error)}
    return {"code": version, **sequence.score(run.session.trajectory, start)}


def ablation_tables(ledger: Ledger, names: list[str]) -> str:
    def cell(runs: list[Record], key: str) -> str:
        tracked = median(runs, "tracked")
        return metres(median(runs, key)) + (f" ({tracked:.0%})" if tracked < WHOLE else "")

    def row(kind: str, key: str) -> list[str]:
        runs = [ledger.runs(name, kind) for name in names]
        full = [median(ledger.runs(name, FULL), key) for name in names]
        ratios = [median(own, key) / error for own, error in zip(runs, full, strict=True)]
        overall = statistics.geometric_mean([r for r in ratios if not math.isnan(r)] or [math.nan])
        counts = " to ".join(map(str, sorted({min(map(len, runs)), max(map(len, runs))})))
        return [VARIANTS[kind].title, *(cell(own, key) for own in runs), figure(overall, ".2f"), counts]

    kinds = [kind for kind in VARIANTS if any(ledger.runs(name, kind) for name in names)]
    tables = [
        table(f"{title} ATE, m", ["Variant", *names, "Over full", "Runs"], (row(kind, key) for kind in kinds))
        for title, key in (("SE(3)", "se3"), ("Sim(3)", "sim3"))
    ]
    legend = (
        f"In brackets: the share tracked, where it is under {WHOLE:.0%}. "
        "Over full: the geometric mean of the sequences' ratios to the first row."
    )
    return page([*tables, legend if kinds else "", *ledger.caveats(names, kinds)])


def main(
    folder: Folder,
    only: Only = "",
    starts: Starts = STARTS,
    variants: Annotated[str, typer.Option(metavar="A,B", help=f"Some of {', '.join(VARIANTS)}.")] = "",
    results: Results = RESULTS / "ablation",
    jobs: Annotated[int, typer.Option(min=1, help="Runs at a time.")] = os.cpu_count() or 1,
    reuse: Reuse = False,
    seeds: Seeds = None,
) -> None:
    """Run what is missing, and print the tables of all that has been run."""
    sequences, ledger = find_sequences(folder, only), Ledger(results)
    wanted = product(first_frames(starts, seeds), chosen(variants, list(VARIANTS), "variant"), sequences)
    pool = ProcessPoolExecutor(jobs, get_context("spawn"))
    runs = {
        pool.submit(measure, sequence, VARIANTS[kind], start, results / ".depth"): (
            sequence.name,
            kind,
            start,
        )
        for start, kind, sequence in wanted
        if not ledger.is_current(sequence.name, kind, start, any_code=reuse)
    }
    try:
        with suppress(KeyboardInterrupt):
            for done, run in enumerate(as_completed(runs), 1):
                name, kind, start = runs[run]
                ledger.add(name, kind, start, run.result())
                say(f"{done}/{len(runs)}: {name}, {kind}, from frame {start}")
    finally:
        pool.shutdown(cancel_futures=True)
    print(ablation_tables(ledger, [sequence.name for sequence in sequences]))


if __name__ == "__main__":
    launch(main)
