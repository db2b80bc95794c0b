"""Visual odometry: each frame's pose in the local map, and where that map lies in the world."""
