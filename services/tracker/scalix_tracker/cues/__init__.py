"""What a keyframe's picture shows of gravity and of printed markers."""

from scalix_tracker.cues.finder import CueFinder

__all__ = ["CueFinder"]
