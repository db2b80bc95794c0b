"""NumPy's .npy and .npz files. A header says how much memory its array takes, so it is read first."""

import io
import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.reading.limits import IMAGE, MEGABYTE, MOST_PIXELS, Limit, read_bytes

NPY_MAGIC, NPZ_MAGIC = b"\x93NUMPY", b"PK\x03\x04"
MOST_ARRAYS = 2_000  # in one .npz
WIDEST_VALUE = 256  # bytes of a number or a name
ZIP_ENTRY = b"PK\x01\x02"
NUMPY_PACKING = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # zipfile unpacks the others without a bound


def read_array(path: str | Path, key: str, limit: Limit = IMAGE) -> Array | None:
    """The array of a .npy file, or this one of a .npz file. None if the .npz has none by that name."""
    content = read_bytes(path, limit)
    if content.startswith(NPY_MAGIC):
        return _array(partial(io.BytesIO, content), path, limit)
    load = packed_arrays(content, path, limit).get(key)
    return load() if load else None


def packed_arrays(content: bytes, name: str | Path, limit: Limit) -> dict[str, Callable[..., Array | None]]:
    """The arrays of a .npz by name. Each is unpacked only when called for, and takes `_array`'s `most`."""
    if content.count(ZIP_ENTRY) > MOST_ARRAYS:
        raise limit.exceeded(name, f"{MOST_ARRAYS:,} arrays")
    with _numpy_errors(name):
        archive = zipfile.ZipFile(io.BytesIO(content))
    return {
        member.filename.removesuffix(".npy"): partial(_array, partial(archive.open, member), name, limit)
        for member in archive.infolist()
        if member.compress_type in NUMPY_PACKING
    }


def _array(opened: Callable[[], IO[bytes]], name: str | Path, limit: Limit, most: int = 0) -> Array | None:
    """If `most` is given: None for an array of more values, or of pickled objects."""
    npy = np.lib.format
    with _numpy_errors(name), opened() as file:
        head = io.BytesIO(file.read(2**14))  # NumPy accepts no longer header
        header = npy.read_array_header_1_0 if npy.read_magic(head) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = header(head)
        count = abs(math.prod(shape))
        if most and (count > most or dtype.hasobject or dtype.itemsize > WIDEST_VALUE):
            return None
        if count > MOST_PIXELS:
            raise limit.exceeded(name, f"{MOST_PIXELS // 10**6} million values")
        if count * dtype.itemsize > limit.megabytes * MEGABYTE:
            raise limit.exceeded(name, f"{limit.megabytes} MB, unpacked")
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)


@contextmanager
def _numpy_errors(name: str | Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception:  # NumPy, zipfile and zlib each raise their own
        raise InputError(f"{name} is not a NumPy file, or is damaged") from None
