"""The earlier name of `scalix_core.reading.documents`."""

from scalix_core.reading.documents import parse_keyed

__all__ = ["parse_keyed"]
