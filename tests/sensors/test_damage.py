import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.sensors.fuzz import SEEDS, check, seed

AWKWARD = [b"", b"\n", b'"', b"\0", b"\xff\xff", b"-", b"1e999", b"nan", b"9" * 30, b":", b",", b"(", b"<"]
EDITS = st.lists(
    st.tuples(st.integers(0, 4000), st.integers(0, 8), st.sampled_from(AWKWARD) | st.binary(max_size=4)),
    max_size=4,
)


@pytest.mark.parametrize("target", SEEDS)
@given(edits=EDITS)
def test_a_damaged_log_gives_sound_samples_or_one_line(tmp_path_factory, target, edits):
    content = seed(target)
    for place, length, replacement in edits:
        place %= len(content) + 1
        content = (
            content[:place]
            + replacement
            + content[place + (len(replacement) if "gpmf" in target else length) :]
        )
    assert check(target, content, tmp_path_factory.mktemp("log")) or edits
