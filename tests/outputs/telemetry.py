"""A video with a GPS of its own."""

CUE = """{number}
00:00:0{second},000 --> 00:00:0{number},000
[latitude: {latitude:.6f}] [longitude: 8.400000] [rel_alt: 1.500 abs_alt: 120.000]

"""


def with_subtitles(video):
    """DJI's, beside it: three fixes a second apart, that go north by 11.12 m each."""
    cues = (CUE.format(number=k + 1, second=k, latitude=49 + k / 10_000) for k in range(3))
    video.with_suffix(".SRT").write_text("".join(cues))
    return video
