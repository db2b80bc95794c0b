"""What the network and each reference said about the scale, side by side on one logarithmic axis."""

import math
from collections.abc import Mapping
from html import escape
from typing import Any

from scalix.writers.summary import overall_factor
from scalix_core.references import NAMES

NARROWEST = 0.05  # the least that the axis spans on either side, as the logarithm of a factor
MARGIN = 0.04  # share of the axis


def witness_table(scale: Mapping[str, Any]) -> str:
    """`scale` is that of summary.json."""
    verdict = {"kind": "this map", "used": True, "factor": overall_factor(scale), "sigma": scale["sigma"]}
    unknown = {"kind": "this map", "used": True, "note": "its scale is unknown"}
    rows = [_network(scale), *scale["references"], unknown if scale["sigma"] is None else verdict]
    spans = [_span(row) for row in rows]
    ends = [-NARROWEST, NARROWEST, *(end for span in spans for end in span)]
    low, width = min(ends), (max(ends) - min(ends)) / (1 - 2 * MARGIN)
    places = ([MARGIN + (end - low) / width for end in span] for span in spans)
    head = "<tr><th>witness</th><td>factor</td><td>sigma</td><td></td></tr>"
    return f'<table id="witnesses">{head}{"".join(map(_row, rows, places))}</table>'


def _network(scale: Mapping[str, Any]) -> dict[str, Any]:
    if scale["depth_factor"] is None:
        return {"kind": "depth network", "used": False, "reason": "no keyframe had depth"}
    note = "the sigma is its own, for a typical keyframe" if scale["network_sigma"] else None
    return {"kind": "depth network", "used": True, "factor": 1, "sigma": scale["network_sigma"], "note": note}


def _span(row: Mapping[str, Any]) -> tuple[float, ...]:
    """One sigma below, the value, and one above. Empty if the witness said nothing."""
    if not row.get("factor"):
        return ()
    return tuple(math.log(row["factor"]) + side * min(row["sigma"] or 0, 1) for side in (-1, 0, 1))


def _row(row: Mapping[str, Any], places: list[float]) -> str:
    factor = sigma = bar = ""
    if places:
        low, middle, high = places
        factor, sigma = f"{row['factor']:#.4g}", f"±{row['sigma']:.1%}" if row["sigma"] else ""
        bar = f'<i style="left:{low:.1%};width:{high - low:.1%}"></i><b style="left:{middle:.1%}"></b>'
    remarks = [] if row["used"] else [f"not used: {row['reason']}"]
    remarks += [row["note"]] if row.get("note") else []
    name = escape(NAMES.get(row["kind"], row["kind"]))
    said = "".join(f"<small>{escape(remark)}</small>" for remark in remarks)
    state = "used" if row["used"] else "unused"
    return f'<tr class="{state}"><th>{name}{said}</th><td>{factor}</td><td>{sigma}</td><td>{bar}</td></tr>'
