"""The backend: windows, the pose-scale graph, places, loops and the map file."""
