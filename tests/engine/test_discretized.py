"""Boundary value problems, with every way of giving the Jacobian."""

import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from scipy.optimize import brentq, minimize_scalar
from scipy.sparse.linalg import LinearOperator, splu
from scipy.special import ellipk

import continuation as ct
from textbook import allen_cahn, bratu, eigenvalue, elastica, laplacian, located, reasons, semilinear

BRATU_BOUNDS = {"load": (0, 8), "peak": (None, 5)}
ROOT = brentq(lambda t: t * np.tanh(t) - 1, 1, 2, xtol=1e-15)
BRATU_FOLD = 8 * (ROOT / np.cosh(ROOT)) ** 2


def counts_at(problem, result, name, value):
    return sorted(point.unstable for point in ct.solutions_at(problem, result, name, value))


@pytest.mark.parametrize("derivatives", ["jacobian", "dense", "sparsity", "none"])
def test_allen_cahn(derivatives):
    problem = allen_cahn(200, 1, derivatives)
    diagram = ct.trace_diagram(problem, "a", {"a": (0, 100)})
    assert [point["a"] for point in diagram.points()] == approx([eigenvalue(200, k) for k in (1, 2, 3)], abs=1e-8)
    assert counts_at(problem, diagram, "a", 95) == [0, 0, 1, 1, 2, 2, 3]
    assert min(map(len, diagram.branches)) >= 16


def test_allen_cahn_on_a_square_has_a_double_branch_point():
    problem = allen_cahn(16, 2, "sparsity")
    diagram = ct.trace_diagram(problem, "a", {"a": (0, 58)})
    first, second = eigenvalue(16, 1), eigenvalue(16, 2)
    assert [(point["a"], point["multiplicity"]) for point in diagram.points()] == [
        (approx(2 * first, abs=1e-8), 1),
        (approx(first + second, abs=1e-8), 2),
    ]
    assert counts_at(problem, diagram, "a", 55) == [0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3]


@pytest.mark.slow
def test_fronts_that_can_almost_slide_are_followed_to_the_bound():
    problem = allen_cahn(200)
    diagram = ct.trace_diagram(problem, "a", {"a": (0, 1000)})
    assert len(diagram.points()) == 10 and set(reasons(diagram)) == {"bound", "branch_point"}
    assert counts_at(problem, diagram, "a", 950) == [*np.repeat(range(9), 2), 9]
    front = diagram.branches[3].ends[1].point
    assert front["neutral_modes"] == 1 and front.state == approx(-front.state[::-1], abs=1e-3)


def test_the_elastica_has_four_modes_with_the_exact_angles():
    problem = elastica(400)
    diagram = ct.trace_diagram(problem, "load", {"load": (1, 170)})
    exact = [(800 * np.sin(mode * np.pi / 800)) ** 2 for mode in (1, 2, 3, 4)]
    assert [(point["load"], point["type"]) for point in diagram.points()] == [
        (approx(load, abs=1e-8), "supercritical") for load in exact
    ]
    for branch, mode in zip(diagram.branches[1::2], (1, 2, 3, 4), strict=True):
        point = ct.solutions_at(problem, branch, "load", 1.07 * (mode * np.pi) ** 2)[0]
        assert (2 * mode * ellipk(np.sin(point["angle"] / 2) ** 2)) ** 2 == approx(point["load"], rel=2e-4)


@pytest.mark.parametrize("n, derivatives", [(30000, "jacobian"), (30000, "sparsity")])
def test_bratu_on_a_fine_grid(n, derivatives):
    problem = bratu(n, 1, derivatives)
    branch = ct.trace_branch(problem, "load", BRATU_BOUNDS, keep="special")
    assert [(point.kind, point["load"]) for point in branch.points()] == [("fold", approx(BRATU_FOLD, abs=1e-8))]
    assert len(branch) >= 30 and len(branch.states) == 3 and branch.work.factorizations < 100
    assert counts_at(problem, branch, "load", 3) == [0, 1]


def picard_fold(matrix):
    """The largest load over the mean of u, by fixed-point iteration."""
    solver, shape = splu(sparse.csc_array(matrix)), np.ones(matrix.shape[0])

    def load(mean):
        for _ in range(100):
            response = -solver.solve(np.exp(mean * shape))
            shape[:] = response / response.mean()
        return mean / response.mean()

    return -minimize_scalar(lambda mean: -load(mean), bounds=(0.3, 0.9), options={"xatol": 1e-7}).fun


@pytest.mark.parametrize("given", ["operator", "nothing", "unpreconditioned"])
def test_matrix_free(given):
    side = 7 if given == "operator" else 14  # its eigenvalues take many solves
    matrix = laplacian(side, 2)
    solver = splu(sparse.csc_array(matrix))

    def operator(u, p):
        return LinearOperator(matrix.shape, lambda v: matrix @ v + p["load"] * np.exp(u) * v, dtype=float)

    options = {
        "jacobian": None if given == "nothing" else operator,
        "preconditioner": None if given == "unpreconditioned" else lambda u, p: solver.solve,
        "stability": "dynamic" if given == "operator" else None,
    }
    problem = bratu(side, 2, "none", **options)
    branch = ct.trace_branch(problem, "load", {"load": (0, 8), "peak": (None, 2.5)})
    assert located(branch, "fold", "load") == approx([picard_fold(matrix)], abs=1e-8)
    assert branch.work.factorizations == 0 and len(ct.solutions_at(problem, branch, "load", 6.5)) == 2
    assert branch.unstable is None or branch.unstable[[0, -1]].tolist() == [0, 1]


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dia", "shuffled", "reused"])
def test_any_sparse_format_and_ordering(form):
    matrix = laplacian(150)
    if form == "shuffled":
        order = np.random.default_rng(0).permutation(150)
        matrix = matrix[order][:, order]
    kept = matrix.copy()

    def jacobian(u, p):
        if form == "reused":
            kept.setdiag(matrix.diagonal() + p["load"] * np.exp(u))
            return kept
        return sparse.csr_matrix(matrix + sparse.diags_array(p["load"] * np.exp(u))).asformat(
            form.replace("shuffled", "csr")
        )

    problem = semilinear(matrix, lambda u, p: p["load"] * np.exp(u), None, {"load": 0}, "none", jacobian=jacobian)
    branch = ct.trace_branch(problem, "load", BRATU_BOUNDS)
    assert located(branch, "fold", "load") == approx([picard_fold(matrix)], abs=1e-9)
    assert branch.unstable[[0, -1]].tolist() == [0, 1]


@pytest.mark.parametrize("n", [12, 300])
@pytest.mark.parametrize("sign", [1, -1])
def test_stability_under_a_constraint_of_either_sign(n, sign):
    """A fixed mean removes the constant mode of a double well, and leaves the cosines."""
    stiffness = sparse.lil_array(-laplacian(n) * (n / (n + 1)) ** 2)
    stiffness[0, 0] = stiffness[-1, -1] = n**2
    stiffness, ones = stiffness.tocsr(), np.ones((n, 1))

    def residual(state, p):
        u = state[:-1]
        return np.append(stiffness @ u + u**3 - p["a"] * u + state[-1], sign * u.mean())

    def jacobian(state, p):
        core = stiffness + sparse.diags_array(3 * state[:-1] ** 2 - p["a"])
        return sparse.block_array([[core, ones], [sign * ones.T / n, None]])

    problem = ct.Problem(residual, np.zeros(n + 1), {"a": -5}, jacobian=jacobian, stability="energy", constraints=1)
    diagram = ct.trace_diagram(problem, "a", {"a": (-5, 45)}, depth=1)
    onsets = [(2 * n * np.sin(mode * np.pi / (2 * n))) ** 2 for mode in (1, 2)]
    assert [point["a"] for point in diagram.branches[0].points()] == approx(onsets, abs=1e-8)
    assert counts_at(problem, diagram, "a", 5) == [0] and counts_at(problem, diagram, "a", 20) == [0, 0, 1]


def test_a_dense_row_and_column_anywhere_in_the_matrix():
    """Bratu with the load as first unknown, and the mean of u as parameter."""
    n = 3000
    matrix = laplacian(n)

    def jacobian(state, p):
        source = np.exp(state[1:])
        return sparse.block_array(
            [[None, np.full((1, n), 1 / n)], [source[:, None], matrix + sparse.diags_array(state[0] * source)]]
        )

    problem = ct.Problem(
        lambda state, p: np.append(state[1:].mean() - p["mean"], matrix @ state[1:] + state[0] * np.exp(state[1:])),
        np.zeros(n + 1),
        {"mean": 0},
        jacobian=jacobian,
        measures={"load": lambda state, p: state[0]},
    )
    branch = ct.trace_branch(problem, "mean", {"mean": (0, 2)})
    assert not branch.points() and len(ct.solutions_at(problem, branch, "load", BRATU_FOLD - 1e-5)) == 2


@pytest.mark.slow
def test_deflation_finds_the_detached_branch_of_a_forced_equation():
    source, slope = (lambda u, p: p["a"] * u - u**3 + 0.5), (lambda u, p: p["a"] - 3 * u**2)
    problem = semilinear(laplacian(60), source, slope, {"a": 0})
    diagram = ct.trace_diagram(problem, "a", {"a": (0, 30)}, disconnected=4)
    assert len(diagram.branches) == 2 and counts_at(problem, diagram, "a", 25) == [0, 0, 1]


def test_a_costly_branch_gets_fewer_rows_unless_max_step_is_given():
    def rows(n, **options):
        return len(ct.trace_branch(bratu(n, stability=None), "load", {"load": (0, 4), "peak": (None, 6)}, **options))

    assert 30 < rows(3000) < rows(1000) - 5 and rows(3000, max_step=0.0347) >= rows(1000) - 2
