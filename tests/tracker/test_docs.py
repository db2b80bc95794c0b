"""The manual cites only what exists."""

import ast
import inspect
import re
from dataclasses import fields
from importlib.util import find_spec
from pathlib import Path

import cv2
import pytest

import scalix
from tests.tracker.rig import CAMERA, RATE, view

ROOT = Path(__file__).parents[2]
FILES = {path.stem: path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
PAGES = {name: path.read_text("utf-8") for name, path in FILES.items()}


def defines(path, names):
    """Read, not imported: some of these files need PyTorch or SymForce."""
    node = ast.parse(Path(path).read_text("utf-8"))
    for name in names:
        inside = {getattr(each, "name", None): each for each in node.body}
        inside |= {ast.unparse(each.targets[0]): each for each in node.body if isinstance(each, ast.Assign)}
        if (node := inside.get(name)) is None:
            return False
    return True


def exists(dotted):
    package, *names = dotted.split(".")
    path = Path(find_spec(package).origin).parent
    while (path / names[0]).is_dir():
        path /= names.pop(0)
    return defines(path / f"{names[0]}.py", names[1:])


def test_every_function_and_test_that_the_equations_cite_exists():
    code = re.findall(r"`(scalix_\w+\.[\w.]+)`", PAGES["equations"])
    tests = re.findall(r"`(\S+\.py)::(\w+)`", PAGES["equations"])
    assert len(code) > 20 and len(tests) > 20 and not exists("scalix_tracker.birth.nothing")
    assert [name for name in code if not exists(name)] == []
    assert [name for file, name in tests if not defines(ROOT / "tests" / file, [name])] == []


def anchors(path):
    prose = re.sub(r"```.*?```", "", path.read_text("utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES)
def test_links_and_settings_exist(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = FILES[page].parent / (file or FILES[page].name)
        assert target.exists()
        assert not anchor or anchor in anchors(target)
    for section, key in re.findall(r"`(tracker|backend|depth)\.(?!py`|txt`)(\w+)`", PAGES[page]):
        assert key in scalix.Config().model_dump()[section]


def test_the_python_page_names_all_that_is_public():
    keywords = list(inspect.signature(scalix.Slam).parameters)[1:]
    results = [field.name for kind in (scalix.TrackResult, scalix.Trajectory) for field in fields(kind)]
    assert [
        name for name in (*scalix.__all__, *keywords, *results) if f"`{name}`" not in PAGES["python"]
    ] == []
    assert scalix.Config(tracker={"max_keypoints": 400}).tracker.max_keypoints == 400
    with pytest.raises(ValueError, match="max_keypoints"):
        scalix.Config(tracker={"max_keypoints": 4})


def test_the_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    CAMERA.save("camera.yaml")
    video = cv2.VideoWriter("video.mp4", cv2.VideoWriter_fourcc(*"mp4v"), RATE, (320, 240))
    for place in range(8):
        video.write(view(place)[0])
    video.release()
    exec(re.search(r"```python\n(.*?)```", PAGES["python"], re.DOTALL)[1], {})
    assert capsys.readouterr().out.splitlines()[-1].startswith("8 poses, scale ± ")
