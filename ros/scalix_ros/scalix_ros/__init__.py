"""Scalix as a ROS 2 node. It runs on Python 3.10, and needs `scalix` only for SLAM in its own process."""
