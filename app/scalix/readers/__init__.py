"""Footage and trajectories as users have them."""
