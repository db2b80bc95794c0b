"""The tables that training prints, and its calibration plot."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from rich import box
from rich.console import Console
from rich.table import Table
from scipy.special import erf

from scalix_depth.training.measuring.evaluation import Score, figures
from scalix_depth.training.measuring.left_out import ROWS as LEFT_OUT_ROWS
from scalix_depth.training.measuring.left_out import left_out_figures, read_left_out

ALL = "all"
ROWS = (  # title, target, and how the figures are written
    ("Frames", "", "{frames:.0f}"),
    ("AbsRel", "≤ 0.11", "{abs_rel:.3f}"),
    ("AbsRel, grey", "± 0.015", "{grey_abs_rel:.3f}"),
    ("Mean scale, true / predicted", "0.98–1.02", "{mean_scale:.3f}"),
    ("Its spread between frames", "", "{scale_spread:.3f}"),
    ("Median scale σ", "", "{median_scale_sigma:.3f}"),
    ("Scale errors within 2σ", "88–99%", "{scales_within:.1%}"),
    ("Pixel errors within 2σ", "90–98%", "{pixels_within:.1%}"),
    ("The same at corners", "", "{corners_within:.1%}"),
    ("Pixel NLL, head", "lower", "{pixel_nll:.3f}"),
    ("Pixel NLL, best constant", "", "{constant_pixel_nll:.3f}"),
    ("Scale NLL, head", "lower", "{scale_nll:.3f}"),
    ("Scale NLL, best constant", "", "{constant_scale_nll:.3f}"),
    ("Mean change on a crop", "< 5%", "{crop_change:.1%}"),
    ("Crops that change under 5%", "", "{crops_steady:.0%}"),
    ("Mean change on a resize", "< 5%", "{resize_change:.1%}"),
)
PIXEL_BINS = 10


def report(scores: Sequence[Score], out: Path) -> None:
    """Print the table, and write `figures.json` and `calibration.png`."""
    groups = {
        source: [s for s in scores if s.source == source] for source in sorted({s.source for s in scores})
    }
    columns = {source: figures(group) for source, group in groups.items()}
    if len(groups) > 1:
        columns[ALL] = figures(scores)
    out.mkdir(parents=True, exist_ok=True)
    (out / "figures.json").write_text(json.dumps(columns, indent=2) + "\n")
    _plot(groups).savefig(out / "calibration.png", dpi=90)

    table = Table("Validation", "Target", *columns, box=box.SIMPLE_HEAD)
    for title, target, form in ROWS:
        table.add_row(title, target, *(form.format(**values) for values in columns.values()))
    _print(table)


def report_left_out(out: Path) -> None:
    """Print the errors that training found on each place before it learned it."""
    rows = read_left_out(out)
    sources = sorted({row.source for row in rows})
    columns = [left_out_figures(row for row in rows if row.source == source) for source in sources]
    table = Table("Scale, on places left out", *sources, box=box.SIMPLE_HEAD)
    for title, form in LEFT_OUT_ROWS:
        table.add_row(title, *(form.format(**values) for values in columns))
    _print(table)


def _print(table: Table) -> None:
    console = Console(markup=False)
    if not console.is_terminal:
        console.width = 200
    console.print(table)


def _plot(groups: dict[str, list[Score]]) -> Figure:
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    pixels, scales, levels = figure.subplots(1, 3)
    multiples = np.linspace(0, 3, 61)
    for source, scores in groups.items():
        errors, sigmas = (
            np.concatenate([s.errors for s in scores]),
            np.concatenate([s.sigmas for s in scores]),
        )
        frames = np.array([(s.scale - 1) / s.scale_sigma for s in scores])
        for axes, deviations in ((pixels, errors / sigmas), (scales, frames)):
            shares = [100 * np.mean(np.abs(deviations) < multiple) for multiple in multiples]
            axes.plot(multiples, shares, label=f"{source} ({len(scores)} frames)")
        bins = np.array_split(np.argsort(sigmas), PIXEL_BINS)
        levels.plot(
            *([100 * np.sqrt(np.mean(v[rows] ** 2)) for rows in bins] for v in (sigmas, errors)), "o-"
        )
    for axes, title in ((pixels, "Pixel errors, after scaling"), (scales, "Scale errors")):
        axes.plot(multiples, 100 * erf(multiples / np.sqrt(2)), "k--", linewidth=1, label="Gaussian")
        axes.set(title=title, xlabel="multiples of the predicted σ", ylabel="errors within, %")
        axes.grid(alpha=0.3)
    scales.legend()
    levels.axline((0, 0), slope=1, color="k", linestyle="--", linewidth=1)
    levels.set(title="Pixels in tenths, by σ", xlabel="predicted σ, % of depth", ylabel="RMS error, %")
    return figure
