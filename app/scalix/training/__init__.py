"""Training frames that need more than the depth service has: rendered scenes, and the maps of runs."""
