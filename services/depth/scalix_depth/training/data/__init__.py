"""From files to batches: frames, their places, their augmented views and the features of those."""
