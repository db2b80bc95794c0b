"""`python -m tests.compatibility.add_release COMMIT` holds all later versions to that commit's promises."""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.compatibility.history import STORE, MissingHistory, checkout, environment, git, project


def add(revision):
    commit = git("rev-parse", "--verify", f"{revision}^{{commit}}").decode().strip()
    tree = checkout(commit)
    target = STORE / project(tree)["project"]["version"]
    if target.exists():
        sys.exit(f"error: {target} exists. A release is never recorded twice: raise the version first")
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, "release")).mkdir()
        command = [sys.executable, "-m", "tests.compatibility.record", folder, commit]
        if subprocess.run(command, cwd=scratch, env=environment(tree), check=False).returncode:
            sys.exit(f"error: {revision} could not write its files")
        shutil.copytree(folder, target)
    print(f"Wrote {target}. Commit it.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m tests.compatibility.add_release", description=__doc__)
    parser.add_argument("commit", help="the release's commit or tag")
    try:
        add(parser.parse_args().commit)
    except MissingHistory as missing:
        sys.exit(f"error: {missing}")
