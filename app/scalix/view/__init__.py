"""A run or a whole site, live in Rerun. Rerun is an extra, and is imported only once a view opens."""

from scalix.view.live import LiveView

__all__ = ["LiveView"]
