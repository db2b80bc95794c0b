"""What moves by itself or along with the camera, and so is no landmark."""
