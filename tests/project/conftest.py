import runpy

import matplotlib.pyplot as plt
import pytest


@pytest.fixture
def run_script(tmp_path, monkeypatch):
    """Runs a file as a program in `tmp_path`. It shares this process, since importing takes longer than most do."""
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield lambda path: runpy.run_path(str(path), run_name="__main__")
    plt.close("all")
