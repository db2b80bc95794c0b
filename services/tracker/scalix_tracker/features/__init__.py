"""Keypoints: how they are found, described and followed from frame to frame."""
