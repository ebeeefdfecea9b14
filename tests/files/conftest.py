import shutil
from pathlib import Path

import pytest


@pytest.fixture
def stored(tmp_path):
    """A copy of a results folder in format version 1, which every later release must open."""
    return shutil.copytree(Path(__file__).parent / "stored" / "v1" / "results", tmp_path / "v1")
