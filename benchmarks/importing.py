"""Start-up time, each in a new interpreter."""

from __future__ import annotations

import compileall
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from tables import TABLES
from timing import best_times, compare

import norta_fit


def python(*arguments):
    return partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)


def importing():
    commands = [
        ["-c", "import scipy.stats, pandas, sklearn.base"],
        ["-c", "import norta_fit"],
        # The package loads its parts on first use, so this is the fair comparison.
        ["-c", "import norta_fit; norta_fit.Norta"],
        ["-m", "norta_fit", "--help"],
    ]
    base, bare, loaded, usage = best_times([python(*command) for command in commands], 5)
    compare("import norta_fit / import scipy.stats, pandas, sklearn.base", bare, base)
    compare("  and then norta_fit.Norta", loaded, base)
    compare("  norta-fit --help", usage, base)


def sampling():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.json"
        norta_fit.Norta().fit(TABLES["5,000 × 12 mixed"]()).save(path)
        command = python("-m", "norta_fit", "sample", path, "-n", "10", "--seed", "1")
        seconds, floor = best_times([command, python("-c", "import numpy, pandas")], 5)
    compare("norta-fit sample of ten rows / import numpy, pandas", seconds, floor)


if __name__ == "__main__":
    # An installed package has its bytecode, as scipy and pandas do; a checkout may not.
    compileall.compile_dir(norta_fit.__path__[0], quiet=1)
    importing()
    sampling()
