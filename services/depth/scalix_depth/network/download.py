"""Finds DINOv2's published weights, and downloads them if this machine has none."""

import hashlib
import logging
import sys
from pathlib import Path

from safetensors.numpy import load

from scalix_api.errors import InputError, UnavailableError
from scalix_core.arrays import Array
from scalix_depth.cache import cache_folder

REPOSITORY = "facebook/dinov2-small"
FILE = "model.safetensors"
SHA256 = "ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1"
SUPPLIED_NAME = "dinov2-small.safetensors"


def encoder_weights() -> dict[str, Array]:
    supplied = cache_folder() / SUPPLIED_NAME
    path = supplied if supplied.is_file() else hub_file(REPOSITORY, FILE, supplied)
    content = path.read_bytes()
    if hashlib.sha256(content).hexdigest() != SHA256:
        raise InputError(f"{path} is damaged, or is not {FILE} of {REPOSITORY}: delete it and run again")
    return load(content)


def hub_file(repository: str, file: str, supplied: Path) -> Path:
    """A file from Hugging Face's cache or, with its progress bar, from the hub."""
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    if isinstance(cached := try_to_load_from_cache(repository, file), str):
        return Path(cached)
    print(f"Downloading {repository}, once.", file=sys.stderr)
    logging.getLogger("huggingface_hub").setLevel(logging.ERROR)  # it logs each retry
    try:
        return Path(hf_hub_download(repository, file))
    except Exception as error:  # the hub's client raises its HTTP library's errors as well as its own
        raise UnavailableError(
            f"cannot download {repository} ({type(error).__name__}). Fetch "
            f"https://huggingface.co/{repository}/resolve/main/{file} elsewhere and save it as {supplied}"
        ) from error
