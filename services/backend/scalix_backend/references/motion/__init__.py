"""What the IMU, GPS and odometry share: each compares a log with the camera's motion, on an unknown clock."""
