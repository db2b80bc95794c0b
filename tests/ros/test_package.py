"""What can be checked of the package without colcon, launch and RViz, which have no wheels."""

import ast
import re
import runpy
import sys
from types import SimpleNamespace
from xml.etree import ElementTree

import yaml

from tests.deploy.tools import ROOT

PACKAGE = ROOT / "ros" / "scalix_ros"
SOURCE = "\n".join(path.read_text() for path in PACKAGE.glob("scalix_ros/*.py"))
FROM_PIP = {"scalix", "scalix_api", "scalix_core", "scalix_ros"}


def test_the_manifest_names_all_that_is_imported():
    nodes = list(ast.walk(ast.parse(SOURCE)))
    imported = {n.module for n in nodes if isinstance(n, ast.ImportFrom)}
    imported |= {name.name for n in nodes if isinstance(n, ast.Import) for name in n.names}
    needed = {name.partition(".")[0] for name in imported} - sys.stdlib_module_names - FROM_PIP
    keys = {{"cv2": "python3-opencv", "numpy": "python3-numpy"}.get(name, name) for name in needed}
    assert keys <= {each.text for each in ElementTree.parse(PACKAGE / "package.xml").iter("exec_depend")}


def test_the_launch_file_finds_what_it_names_and_rviz_its_topics(monkeypatch):
    setup = {}
    monkeypatch.setitem(sys.modules, "setuptools", SimpleNamespace(setup=setup.update))
    runpy.run_path(str(PACKAGE / "setup.py"))
    installed = {file for _, files in setup["data_files"] for file in files}
    assert all((PACKAGE / file).is_file() for file in installed)

    text = (PACKAGE / "launch" / "scalix.launch.xml").read_text()
    launch = ElementTree.fromstring(text)
    assert set(re.findall(r'find-pkg-share scalix_ros\)/([^"]+)', text)) < installed
    assert set(re.findall(r"\$\(var (\w+)\)", text)) == {each.get("name") for each in launch.iter("arg")}
    assert setup["entry_points"]["console_scripts"][0].startswith(launch.find("node").get("exec") + " ")
    assert all(f'"{remap.get("from")}"' in SOURCE for remap in launch.iter("remap"))

    displays = yaml.safe_load((PACKAGE / "config" / "scalix.rviz").read_text())["Visualization Manager"][
        "Displays"
    ]
    topics = [display["Topic"]["Value"] for display in displays if "Topic" in display]
    assert len(topics) == 3 and all(f'"{topic.replace("/scalix", "~")}"' in SOURCE for topic in topics)
