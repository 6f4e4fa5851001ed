"""Branch points under strong advection, where the Jacobian is far from normal."""

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

import continuation as ct
from continuation._diagrams.formulations import Formulations
from continuation._neutral.search import hold_neutral_modes
from textbook import laplacian, located, reasons, semilinear


def advected(n, peclet, derivatives):
    """u'' - Pe u' + a u - u³ = 0, and its first three branch points."""
    h = 1 / (n + 1)
    matrix = laplacian(n) - peclet / h * sparse.diags_array([-0.5, 0.5], offsets=[-1, 1], shape=(n, n))
    source, slope = (lambda u, p: p["a"] * u - u**3), (lambda u, p: p["a"] - 3 * u**2)
    onsets = 2 / h**2 - 2 * np.sqrt(h**-4 - (peclet / 2 / h) ** 2) * np.cos(np.array([1, 2, 3]) * np.pi * h)
    return semilinear(matrix.tocsr(), source, slope, {"a": 0}, derivatives), onsets


@pytest.mark.parametrize("n, peclet, derivatives", [(60, 60, "none"), (200, 100, "jacobian"), (1000, 100, "sparsity")])
def test_branch_points(n, peclet, derivatives):
    problem, onsets = advected(n, peclet, derivatives)
    branch = ct.trace_branch(problem, "a", {"a": (0, onsets[1:].mean())})
    assert located(branch, "branch_point", "a") == approx(onsets[:2], rel=1e-10)
    assert branch.unstable.tolist() == np.searchsorted(onsets + 1e-6, branch["a"]).tolist()


def test_a_small_singular_value_under_advection_is_no_neutral_mode():
    problem, onsets = advected(200, 100, "jacobian")
    curve, start = Formulations(problem, {"a": (0, onsets[0])})[None].start("a")
    for share in (0.1, 0.2, 0.3, 0.5, 0.8):
        assert not hold_neutral_modes(
            curve, curve.sample_along(np.append(np.zeros(200), share * onsets[0]), start.tangent)
        )


@pytest.mark.slow
def test_switching():
    problem, onsets = advected(200, 100, "jacobian")
    diagram = ct.trace_diagram(problem, "a", {"a": (0, onsets[1:].mean())})
    assert sorted(branch.unstable[-1] for branch in diagram.branches) == [0, 0, 1, 1, 2]
    assert set(reasons(diagram)) == {"bound", "branch_point"}
