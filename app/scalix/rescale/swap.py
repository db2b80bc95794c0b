"""Replaces the files of a run so that a kill loses nothing, and never leaves two sizes side by side.

The new files are drafted in a folder of their own. Each step ends in one rename, so what lies there says
which step is next:

    draft/          incomplete, and the run is untouched
    new/ and old/   the run's files are moving to old/, which then becomes previous-N
    new/ alone      the new files are moving in
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scalix.writers.folder import Folder
from scalix.writers.recorder import FINAL_FILES, MAP_FILES, RESCALING, VIEW_FILE

SUMMARY = "summary.json"


@contextmanager
def drafting(folder: Path) -> Iterator[Path]:
    """Gives the folder to write the new files in. If that succeeds, `complete` can put them in place."""
    work = folder / RESCALING
    draft = work / "draft"
    draft.mkdir(parents=True)
    try:
        yield draft
        for path in filter(Path.is_file, draft.rglob("*")):
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        (work / "old").mkdir()
    except BaseException:
        shutil.rmtree(work)
        raise
    draft.rename(work / "new")


def complete(folder: Path) -> bool:
    """Takes the steps that are left, and says whether the run now has new files."""
    work = folder / RESCALING
    new, old, ready = work / "new", work / "old", (work / "new").is_dir()
    if ready and old.is_dir():
        # The summary leaves first and arrives last: a folder that has one is whole.
        for entry in sorted(Folder(folder).matching(f"{FINAL_FILES}|{MAP_FILES}|{VIEW_FILE}"), key=_rank):
            entry.rename(old / entry.name)
        old.rename(Folder(folder).next_previous())
    if ready:
        for entry in sorted(new.iterdir(), key=_rank, reverse=True):
            entry.rename(folder / entry.name)
    if work.is_dir():
        shutil.rmtree(work)
    return ready


def _rank(entry: Path) -> bool:
    return entry.name != SUMMARY
