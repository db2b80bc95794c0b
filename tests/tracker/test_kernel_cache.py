"""A cached kernel is compiled again when anything that went into it has changed."""

import subprocess
import sys

OUTER = """
import inner
from constants import OFFSET
from scalix_core.kernels import kernel

@kernel
def outer(x):
    return inner.times(x) + OFFSET

print(outer(1), outer.stats.cache_hits.total())
"""
INNER = "from scalix_core.kernels import kernel\n@kernel\ndef times(x):\n    return {} * x\n"


def test_a_change_in_another_file_reaches_the_caller(tmp_path):
    def run(factor, offset):
        (tmp_path / "inner.py").write_text(INNER.format(factor))
        (tmp_path / "constants.py").write_text(f"OFFSET = {offset}\n")
        return subprocess.check_output([sys.executable, "-B", tmp_path / "outer.py"], text=True).split()

    (tmp_path / "outer.py").write_text(OUTER)
    assert [run(2, 0), run(2, 0), run(3, 0), run(3, 10)] == [["2", "0"], ["2", "1"], ["3", "0"], ["13", "0"]]
