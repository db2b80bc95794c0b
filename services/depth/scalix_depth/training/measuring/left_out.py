"""The errors in scale on places that the network had not seen, as a file and as a table."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import astuple, dataclass, fields
from pathlib import Path

import numpy as np

from scalix_depth.cache import write_whole

FILE = "left_out.csv"
ROWS = (
    ("Places", "{places:.0f}"),
    ("Frames", "{frames:.0f}"),
    ("Median error of a frame", "{frame_error:.1%}"),
    ("Frames within 2σ", "{frames_within:.0%}"),
    ("Median error of a place", "{place_error:.1%}"),
    ("Median shared σ", "{shared_sigma:.1%}"),
    ("Places within 2σ", "{places_within:.0%}"),
)


@dataclass(frozen=True)
class LeftOut:
    image: str
    source: str
    place: str
    log_error: float  # of true over predicted scale
    own_sigma: float
    shared_sigma: float
    novelty: float


def write_left_out(out: Path, rows: Iterable[LeftOut]) -> None:
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(field.name for field in fields(LeftOut))
    writer.writerows([f"{v:.4f}" if isinstance(v, float) else v for v in astuple(row)] for row in rows)
    write_whole(out / FILE, text.getvalue().encode())


def read_left_out(out: Path) -> list[LeftOut]:
    with (out / FILE).open(encoding="utf-8", newline="") as file:
        _, *rows = csv.reader(file)
    return [LeftOut(image, source, place, *map(float, rest)) for image, source, place, *rest in rows]


def left_out_figures(rows: Iterable[LeftOut]) -> dict[str, float]:
    """Errors are absolute logs. A place's sigma is the shared one, and what is left of its frames' own."""
    places = defaultdict(list)
    for row in rows:
        places[row.place].append(row)
    means, frames = [], 0
    for own in places.values():
        count = len({row.image for row in own})
        errors, own_sigmas, shared = np.array([(r.log_error, r.own_sigma, r.shared_sigma) for r in own]).T
        sigma = np.hypot(np.median(shared), np.median(own_sigmas) / np.sqrt(count))
        within = np.mean(np.abs(errors) < 2 * np.hypot(own_sigmas, shared))
        error = abs(np.median(errors))
        means.append((np.median(np.abs(errors)), error, np.median(shared), within, error < 2 * sigma))
        frames += count
    table = np.array(means)
    medians = zip(
        ("frame_error", "place_error", "shared_sigma"), np.median(table[:, :3], axis=0), strict=True
    )
    shares = zip(("frames_within", "places_within"), table[:, 3:].mean(axis=0), strict=True)
    return {"places": len(places), "frames": frames} | dict(medians) | dict(shares)
