"""Where the user said that a log is."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from scalix.readers.source import bag_files
from scalix.sensors.log import LOG
from scalix.sensors.tracks import is_movie
from scalix_api.errors import InputError
from scalix_core.reading.text import read_text


@dataclass(frozen=True)
class Source:
    path: Path
    topic: str | None = None  # of a bag
    camera_name: str | None = None  # of a data set, for the calibration that comes with it

    @property
    def is_text(self) -> bool:
        """Or else a fault that reading it will name."""
        return not self.path.is_dir() and not is_movie(self.path)

    @cached_property
    def text(self) -> str:
        return read_text(self.path, LOG)


def locate(name: str | Path, footage: str | Path | None, camera_name: str | None) -> Source:
    """A file or a folder, BAG:TOPIC, or a topic of the footage."""
    name = str(name)
    if name and Path(name).exists():
        return Source(Path(name), None, camera_name)
    bag, _, topic = name.rpartition(":")
    for path in (bag, footage):
        if path and topic and bag_files(Path(path)):
            return Source(Path(path), topic, camera_name)
    raise InputError(f"{name} does not exist" if name else "the name of a sensor's log is empty")
