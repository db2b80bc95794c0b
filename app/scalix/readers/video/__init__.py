"""Video files and network streams, through PyAV."""

from scalix.readers.video.reader import open_video

__all__ = ["open_video"]
