"""Nonlinear least squares over poses, scales and landmarks."""
