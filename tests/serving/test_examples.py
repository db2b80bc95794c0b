import subprocess
import sys
from pathlib import Path

import cv2

from tests.serving import clip
from tests.serving.processes import clean_environment

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_webcam_example_on_a_file(stack, tmp_path):
    for number, (image, _) in enumerate(clip.frames(0, 3)):
        cv2.imwrite(str(tmp_path / f"{number}.png"), image)
    command = [sys.executable, EXAMPLES / "webcam.py", stack.address, "250", tmp_path / "%d.png"]
    lines = subprocess.check_output(command, text=True, env=clean_environment()).splitlines()
    assert lines and all(line.endswith(" m") for line in lines)
