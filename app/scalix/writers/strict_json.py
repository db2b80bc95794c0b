"""JSON that every parser reads: a number that is not finite becomes null."""

import json
import math
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, str | PurePath):  # a file name can hold bytes that are not text
        return str(value).encode(errors="replace").decode()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def dumps(value: Any) -> str:
    return json.dumps(plain(value), indent=2, allow_nan=False)
