"""Fuzzes one parser with atheris: `python -m tests.inputs.fuzz calibration -max_total_time=30`."""

import sys
import warnings
from pathlib import Path
from tempfile import mkdtemp

import atheris

OURS = ["scalix", "scalix_core", "scalix_depth"]

with atheris.instrument_imports(include=OURS):
    import scalix.readers.bags.bag  # noqa: F401  imported late by the product, and so not otherwise instrumented
    from tests.inputs.parsers import PARSERS, samples_of, survives


def main(name, *flags):
    """The samples seed the corpus. It stays in a temporary folder, with any input that failed."""
    parser, folder = PARSERS[name], Path(mkdtemp(prefix=f"fuzz-{name}-"))
    (corpus := folder / "corpus").mkdir()
    for index, sample in enumerate(samples_of(parser, folder)):
        (corpus / str(index)).write_bytes(sample)
    warnings.simplefilter("error", RuntimeWarning)  # NumPy's would be a second line on the user's screen

    def one(content):
        survives(parser, folder / parser.file, content)

    limits = ["-timeout=5", "-rss_limit_mb=4000", f"-artifact_prefix={folder}/"]
    atheris.Setup([name, str(corpus), *limits, *flags], one)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
