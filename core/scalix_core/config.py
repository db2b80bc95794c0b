"""Every setting a user can change. One default serves all footage."""

from pydantic import BaseModel, ConfigDict, Field, field_validator


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class TrackerConfig(Section):
    max_pixels: int = Field(520_000, ge=10_000)
    """Larger images are scaled down to this many pixels."""
    max_keypoints: int = Field(500, ge=100, le=4000)
    """Keypoints followed at a time."""
    keyframe_overlap: float = Field(0.7, gt=0, lt=1)
    """A keyframe is made when the tracked keypoints cover less than this share of the last one's area."""
    depth_overlap: float = Field(0.6, ge=0, le=1)
    """A keyframe gets no depth if more than this share of its keypoints had any. 1 asks on every keyframe."""
    depth_lag: int = Field(4, ge=1, le=100)
    """Recorded input: frames tracked while the network works on a keyframe."""
    backend_lag: int = Field(2, ge=0, le=100)
    """Recorded input: frames tracked while the backend works on a keyframe."""
    seed: int = Field(0, ge=0, lt=2**31)
    """Seeds RANSAC."""
    reframe: bool = True
    """Show the depth network an upright picture, without its bars."""
    rotate: int | None = Field(None, ge=0, le=270, multiple_of=90)
    """Degrees clockwise that turn the picture upright: 0, 90, 180 or 270. Unset, the network decides."""
    reject_moving: bool = True
    """Leave out things that move by themselves, or along with the camera."""
    follow_zoom: bool = True
    """Follow the focal length through a zoom or a change of lens."""

    @field_validator("rotate", mode="before")
    @classmethod
    def _unset_in_words(cls, value: object) -> object:
        return None if str(value).lower() in ("none", "null", "auto") else value


class BackendConfig(Section):
    window: int = Field(10, ge=3, le=50)
    """Keyframes optimised together."""
    loops: bool = True
    """Close loops and reuse the landmarks of places seen before."""
    optimise_scale: bool = True
    """Give each keyframe with depth a scale of its own. If not, that variance is added to each pixel's."""
    scaling_edges: bool = True
    """Let an edge's length follow its keyframe's scale. If not, it is frozen as in the paper."""
    check_variances: bool = True
    """Compare depth and scale errors with the model's variances as the run goes, and correct these."""
    refine_lens: bool = True
    """Learn small errors of the focal length and distortion, and the rolling shutter, as the run goes."""
    depth_terms: bool = True
    """Use depth throughout. If not, only the first keyframe of a map has it."""


class DepthConfig(Section):
    direct_variance: bool = False
    """Use the head that predicts one total variance for each pixel, and none for the frame's scale."""


class Config(Section):
    depth: DepthConfig = DepthConfig()
    tracker: TrackerConfig = TrackerConfig()
    backend: BackendConfig = BackendConfig()
