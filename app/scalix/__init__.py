"""SLAM in metres from one camera."""
