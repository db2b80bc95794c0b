"""A keyframe's way through the depth network to the backend, and the answer's way back."""
