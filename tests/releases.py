"""Running a script of the tests with an earlier release."""

import io
import os
import pickle
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

TESTS = Path(__file__).parent


def pickles_of(release, script, folder, argument):
    """What `script` pickles. The release itself runs it, since a pickle is tied to its pandas."""
    command = ["git", "-C", TESTS.parent, "archive", release, "norta_fit"]
    archive = subprocess.run(command, capture_output=True)
    if archive.returncode:
        pytest.skip("needs the history of the repository")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    environment = {**os.environ, "PYTHONPATH": str(folder)}
    subprocess.run([sys.executable, TESTS / script, argument], check=True, env=environment)
    maker, pickles = pickle.loads((folder / "pickles").read_bytes())
    assert Path(maker).is_relative_to(folder)
    return pickles
