"""The file that `scalix train` writes: our decoder and heads, or heads for another model."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.reading.documents import naming, parse_json
from scalix_core.reading.limits import Limit, read_bytes
from scalix_depth.cache import write_whole

FORMAT = 2  # the first had `heads.whiten` where this has `heads.doubt`
MODEL = Limit("a model from `scalix train`", megabytes=64)
METADATA_KEY = "scalix_depth"
BUILT_IN = Path(__file__).with_name("builtin.safetensors")


@dataclass(frozen=True)
class Weights:
    arrays: Mapping[str, Array]
    base: dict[str, Any] | None  # the other model's description and checksum; None for our decoder
    digest: str


def load_weights(path: Path) -> Weights:
    try:
        digest = hashlib.sha256(read_bytes(path, MODEL)).hexdigest()
        with safe_open(path, "numpy") as stored:
            with naming(f"{path} is damaged"):
                about = parse_json((stored.metadata() or {})[METADATA_KEY])
            if about["format"] not in range(1, FORMAT + 1):
                raise InputError(
                    f"{path} has model format {about['format']}, and this Scalix reads up to {FORMAT}"
                )
            arrays = {name: stored.get_tensor(name).astype(np.float32) for name in stored.keys()}  # noqa: SIM118
        return Weights(arrays, about["base"], digest)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (SafetensorError, KeyError, TypeError, ValueError):
        raise InputError(f"{path} is damaged, or was not written by `scalix train`") from None


def save_weights(path: Path, arrays: Mapping[str, Array], base: dict[str, Any] | None) -> None:
    halves = {name: np.ascontiguousarray(array, np.float16) for name, array in arrays.items()}
    write_whole(path, save(halves, {METADATA_KEY: json.dumps({"format": FORMAT, "base": base})}))
