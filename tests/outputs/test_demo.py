import json

import pytest

from tests.outputs.commands import scalix


@pytest.mark.slow
def test_the_demo_comes_out_in_metres_and_says_that_it_is_synthetic(tmp_path):
    done = scalix("demo", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    accuracy = summary["accuracy"]
    assert "synthetic" in done.stderr and "synthetic" in (tmp_path / "out/report.html").read_text("utf-8")
    assert f"ATE {accuracy['se3']:.3f} m" in done.stdout
    assert accuracy["tracked"] == 1 and summary["loops"] >= 1
    assert accuracy["scale"] == pytest.approx(1, abs=0.1)
    assert accuracy["sim3"] < 0.05
