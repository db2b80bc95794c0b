"""Finds the focal length from the footage itself."""
