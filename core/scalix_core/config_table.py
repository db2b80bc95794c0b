"""Keeps the table in docs/config.md true: `python -m scalix_core.config_table docs/config.md`."""

import json
import re
import sys
from pathlib import Path

from scalix_core.config_file import settings

BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
HEADING = "| Key | Default | Range | Meaning |\n"


def refreshed(page: str) -> str:
    """The page with its table made anew from the fields of `Config`."""
    rows = [HEADING, "|---|---|---|---|\n"]
    for key, field in settings().items():
        limits = [
            f"{sign} {getattr(m, name)}"
            for m in field.metadata
            for name, sign in BOUNDS.items()
            if hasattr(m, name)
        ]
        meaning = " ".join((field.description or "").split()).replace("|", r"\|")
        rows.append(f"| `{key}` | `{json.dumps(field.default)}` | {', '.join(limits)} | {meaning} |\n")
    before, _, rest = page.partition(HEADING)
    return before + "".join(rows) + re.sub(r"\A(\|.*\n)*", "", rest)


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(refreshed(path.read_text("utf-8")), "utf-8")
