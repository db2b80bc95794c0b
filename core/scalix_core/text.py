"""The earlier name of `scalix_core.reading.text`."""

from scalix_core.reading.text import is_number, read_text, rows

__all__ = ["is_number", "read_text", "rows"]
