"""Moved to `features`."""

from scalix_tracker.features.keypoints import describe, detect

__all__ = ["describe", "detect"]
