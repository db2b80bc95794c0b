"""Rendered scenes with exact poses and depth, for the demo, for tests and for training."""

from scalix.scenes.catalogue import KINDS, View, build, look_alike, training_views
from scalix.scenes.paths import circuit, drive, pose_at, walk
from scalix.scenes.renderer import render
from scalix.scenes.scene import Scene

__all__ = [
    "KINDS",
    "Scene",
    "View",
    "build",
    "circuit",
    "drive",
    "look_alike",
    "pose_at",
    "render",
    "training_views",
    "walk",
]
