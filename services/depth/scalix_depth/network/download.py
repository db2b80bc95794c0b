"""Finds published weights, and downloads them if this machine has none that are whole."""

import hashlib
import logging
import sys
from collections.abc import Callable
from pathlib import Path

from safetensors.numpy import load_file

from scalix_api.errors import InputError, UnavailableError
from scalix_core.arrays import Array
from scalix_depth.cache import cache_folder

REPOSITORY = "facebook/dinov2-small"
FILE = "model.safetensors"
SHA256 = "ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1"
SUPPLIED_NAME = "dinov2-small.safetensors"


def encoder_weights() -> dict[str, Array]:
    return load_file(hub_file(REPOSITORY, FILE, cache_folder() / SUPPLIED_NAME))


def _is_encoder(path: Path) -> bool:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == SHA256


def hub_file(
    repository: str, file: str, supplied: Path, is_whole: Callable[[Path], bool] = _is_encoder
) -> Path:
    """The file that the user supplied, or else one from Hugging Face's cache or from the hub."""
    if supplied.is_file():
        if not is_whole(supplied):
            raise InputError(
                f"{supplied} is damaged, or is not {file} of {repository}: delete it and run again"
            )
        return supplied
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    cached = try_to_load_from_cache(repository, file)
    if isinstance(cached, str) and is_whole(Path(cached)):
        return Path(cached)
    damaged = isinstance(cached, str)
    print(
        f"Downloading {repository}, {'as the copy here is damaged' if damaged else 'once'}.", file=sys.stderr
    )
    logging.getLogger("huggingface_hub").setLevel(logging.ERROR)  # it logs each retry
    advice = (
        f"Fetch https://huggingface.co/{repository}/resolve/main/{file} elsewhere and save it as {supplied}"
    )
    # The cache holds links. Unless forced, the client mends a deleted one from the same bad bytes.
    for forced in (True,) if damaged else (False, True):
        try:
            path = Path(hf_hub_download(repository, file, force_download=forced))
        except Exception as error:  # the hub's client raises its HTTP library's errors as well as its own
            raise UnavailableError(
                f"cannot download {repository} ({type(error).__name__}). {advice}"
            ) from error
        if is_whole(path):
            return path
    raise UnavailableError(f"{repository} arrived damaged. {advice}")
