"""The thin Scalix client."""

from scalix_api.errors import ScalixError
from scalix_api.status import Status

__all__ = ["ScalixError", "Status"]
