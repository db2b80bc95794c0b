"""The command line, run as users run it."""

import subprocess
import sys

SCALIX = (sys.executable, "-c", "from scalix.cli.main import main; main()")


def scalix(*arguments, **options):
    command = [*SCALIX, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def assert_refused(done, phrase):
    assert done.returncode == 1
    assert done.stderr.startswith("error: ") and done.stderr.count("\n") == 1
    assert phrase in done.stderr
