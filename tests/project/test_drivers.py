"""The examples and the benchmarks run. Those of the paper are tested beside its values."""

import math
import subprocess
import sys
from pathlib import Path

import pytest

import continuation as ct

ROOT = Path(__file__).parents[2]
# For each driver, a point that its file must hold, from closed forms or data/reference.json.
EXAMPLES = {
    "own_equation": ("branch_point", "a", (202 * math.sin(math.pi / 202)) ** 2),
    "homogeneous": ("fold", "force", 19.225649832696707),
    "localized": ("maxwell", "far_stretch", 1.568759407774945),
    "fixed_length": ("fold", "nu", 8.096062749),
    "capillary_beading": None,
    "other_materials": None,
}


def test_every_example_is_tested():
    names = {path.stem for path in (ROOT / "examples").glob("*.py")}
    assert names == {*EXAMPLES, "read_with_h5py", "sweep_cylinder"}


@pytest.mark.parametrize("name", EXAMPLES)
def test_example(name, tmp_path, run_script):
    run_script(ROOT / "examples" / f"{name}.py")
    assert (tmp_path / "output" / f"{name}.png").stat().st_size > 5000
    if EXAMPLES[name]:
        kind, column, value = EXAMPLES[name]
        points = ct.load(tmp_path / "output" / f"{name}.h5").points(kind)
        assert min(abs(point[column] - value) for point in points) < 1e-8


@pytest.mark.parametrize("jobs", [["reactor"], pytest.param([], marks=pytest.mark.slow)], ids=["one", "all"])
def test_the_benchmarks_get_their_answers_right(jobs):
    command = [sys.executable, "-m", "benchmarks", "--quick", "--no-peers", *jobs]
    table = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert "| reactor |" in table and "skipped" in table and "wrong" not in table
