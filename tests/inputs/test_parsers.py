import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.inputs.parsers import PARSERS, samples_of, survives

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TOKENS = [b"nan", b"inf", b"-", b"0", b"1e308", b"1e-320", b"9" * 30, b"\xff" * 4, b"\0" * 4, "²".encode()]
TOKENS += [
    b"[]",
    b"{}",
    b"[",
    b'"',
    b'"\\n"',
    b"\n",
    b",",
    b": ",
    b"&a ",
    b"*a",
    b"!!int ",
    b"null",
    b"---\n",
]
VALUES = [
    b"",
    b"0",
    b"-1",
    b"nan",
    b"1e308",
    b"1e-320",
    b"9" * 400,
    b"null",
    b"true",
    "²".encode(),
    b'"a\\nb"',
]
VALUES += [b"[]", b"{}", b"[[[1]]]", b'[{"a": 1}, null]', b'{"data": {}}', b"2024-13-45", "a\u2028b".encode()]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 2**16),
        st.integers(0, 12),
        st.sampled_from(TOKENS) | st.binary(max_size=4),
        st.booleans(),
    ),
    min_size=1,
    max_size=3,
)


@pytest.fixture(scope="module", params=PARSERS)
def subject(request, tmp_path_factory):
    parser, folder = PARSERS[request.param], tmp_path_factory.mktemp(request.param)
    return parser, folder / parser.file, samples_of(parser, folder)


def test_the_samples_are_valid(subject):
    parser, path, samples = subject
    assert [survives(parser, path, sample) for sample in samples] == [True] * len(samples)


@settings(max_examples=150)
@given(st.integers(0, 2**16), EDITS)
def test_a_mangled_file_is_read_or_gets_one_line(subject, choice, edits):
    parser, path, samples = subject
    content = samples[choice % len(samples)]
    for place, length, new, in_place in edits:
        at = place % (len(content) + 1)
        content = content[:at] + new + content[at + (len(new) if in_place else length) :]
    survives(parser, path, content)


@settings(max_examples=100)
@given(st.integers(0, 2**16), st.integers(0, 2**16), st.sampled_from(VALUES))
def test_so_is_one_with_a_value_of_another_kind(subject, choice, place, new):
    parser, path, samples = subject
    content = samples[choice % len(samples)]
    values = list(re.finditer(rb'"[^"\n]*"|\[[^][]*\]|[\w.+-]+', content))
    old = values[place % len(values)]
    survives(parser, path, content[: old.start()] + new + content[old.end() :])
