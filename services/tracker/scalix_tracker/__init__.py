"""The tracker: keypoints, matching, the pose of each frame, keyframes and new landmarks."""
