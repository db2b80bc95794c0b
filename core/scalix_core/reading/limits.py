"""How large a file may be. Each limit lies well above real use, and is checked before the work it bounds."""

import os
from dataclasses import dataclass
from pathlib import Path

from scalix_api.errors import InputError

MEGABYTE = 10**6  # bytes
MOST_PIXELS = 120_000_000  # in an image, a video's frame, a mask or a depth map
DEEPEST_NESTING = 32  # levels of YAML, JSON or XML
MOST_VALUES = 500_000  # in YAML or XML, with every alias written out
MOST_JSON_VALUES = 2_000_000  # a transforms.json has about 30 for each frame
LONGEST_LINE = 100_000  # characters in a table's row, or in one value of YAML


@dataclass(frozen=True)
class Limit:
    what: str
    megabytes: int
    lines: int = 0  # for text
    values: int = MOST_VALUES  # for YAML

    def exceeded(self, path: str | Path, amount: str) -> InputError:
        return InputError(f"{path} is too large: {self.what} may have at most {amount}")


SETTINGS = Limit("a file of settings", 1, 100_000, 50_000)  # configs and model descriptions
CALIBRATION = Limit("a calibration", 32, 2_000_000)
TABLE = Limit("a table", 256, 5_000_000)  # times, trajectories and sensor logs
IMAGE = Limit("an image or an array", 512)


def read_bytes(path: str | Path, limit: Limit) -> bytes:
    """A pipe or a device states no size, and is read only up to the limit."""
    most = limit.megabytes * MEGABYTE
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size <= most and len(content := file.read(size or most + 1)) <= most:
                return content
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValueError:  # a name from a list of files may hold a zero byte
        raise InputError(f"cannot read {str(path)!r}: it is not a file's name") from None
    raise limit.exceeded(path, f"{limit.megabytes} MB")


def check_pixels(width: int, height: int, name: str | Path) -> None:
    if width * height > MOST_PIXELS:
        raise InputError(
            f"{name} is too large: it is {width}×{height}, "
            f"and an image may have at most {MOST_PIXELS // 10**6} million pixels"
        )
