"""The example that reads data/ with h5py alone, and the study of the sweep example."""

import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_stored_results_are_read_without_the_toolkit(python, reference):
    hide = "import runpy, sys; sys.modules.update(continuation=None, problems=None)"
    run = python("-c", f"{hide}; runpy.run_path(sys.argv[1])", EXAMPLES / "read_with_h5py.py")
    assert run.returncode == 0, run.stderr
    uniform = reference["uniform"][2]
    expected = [*uniform["critical_stretches"], *uniform["maxwell_stretches"], uniform["maxwell_force"]]
    for case in reference["fixed_length"]:
        onset, fold = case["mode_onsets"][0], case["mode_1_fold"]["nu"]
        expected += [onset, fold, onset - fold]
    for value in expected:
        assert f"{value:.6f}" in run.stdout


def test_study_of_the_sweep(reference):
    study = runpy.run_path(str(EXAMPLES / "sweep_cylinder.py"))["study"]
    case = reference["fixed_length"][0]
    found = study(case["Jm"], case["prestretch"])  # on a grid twice as fine as the reference's
    assert found["onset"] == pytest.approx(case["mode_onsets"][0], abs=1e-5)
    assert found["fold"] == pytest.approx(case["mode_1_fold"]["nu"], abs=2e-4)
    assert found["fold"] < found["equal_energy"] < found["onset"]
