"""Stability, branch points and switching with no matrix, and preconditioners as libraries give them."""

import numpy as np
import pyamg
import pytest
from pytest import approx
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator, spilu, splu

import continuation as ct
from textbook import allen_cahn, bratu, eigenvalue, laplacian, located

FORMS = {
    "np.matrix": lambda matrix: np.linalg.inv(sparse.csr_matrix(matrix).todense()),
    "splu": splu,
    "spilu": spilu,
    "diagonal": lambda matrix: 1 / matrix.diagonal(),
    "pyamg": lambda matrix: pyamg.smoothed_aggregation_solver(sparse.csr_matrix(-matrix)),
    "pyamg operator": lambda matrix: pyamg.ruge_stuben_solver(sparse.csr_matrix(-matrix)).aspreconditioner(),
}


def poisson(n, dimensions=1):
    factor = splu(laplacian(n, dimensions).tocsc())
    return lambda u, p: factor


@pytest.mark.parametrize("form", FORMS)
def test_the_usual_preconditioners(form):
    inverse = FORMS[form](laplacian(8, 2).tocsc())
    free = bratu(8, 2, "none", preconditioner=lambda u, p: inverse, stability=None)
    point = ct.trace_branch(free, "load", {"load": (0, 3)}, max_step=0.2).ends[1].point
    assert point["load"] == 3 and laplacian(8, 2) @ point.state == approx(-3 * np.exp(point.state), abs=1e-6)


@pytest.mark.parametrize("inverse", ["ilu", np.eye(3), lambda vector: vector[1:], lambda vector: None])
def test_a_wrong_preconditioner_is_named(inverse):
    with pytest.raises((TypeError, ValueError), match="preconditioner"):
        ct.trace_branch(bratu(20, 1, "none", preconditioner=lambda u, p: inverse), "load", {"load": (0, 1)})


def test_stability_round_a_fold():
    bounds = {"load": (0, 4), "peak": (None, 1.5)}
    branch = ct.trace_branch(bratu(50, 1, "none", preconditioner=poisson(50)), "load", bounds, max_step=0.2)
    (fold,) = ct.trace_branch(bratu(50), "load", bounds, max_step=0.2).points()
    assert located(branch, "fold", "load") == approx([fold["load"]], abs=1e-8)
    assert branch.unstable.tolist() == (branch["peak"] > fold["peak"] + 1e-6).tolist()


def test_a_fast_hopf_point_with_a_mass():
    def matrix(p):
        return sparse.block_diag([laplacian(60), [[p["p"], -4000], [4000, p["p"]]]], format="csc")

    problem = ct.Problem(
        lambda u, p: matrix(p) @ u,
        np.zeros(62),
        {"p": -1},
        jacobian=lambda u, p: aslinearoperator(matrix(p)),
        preconditioner=lambda u, p: splu(matrix(p)),
        mass=np.full(62, 2.0),
        stability="dynamic",
    )
    (hopf,) = ct.trace_branch(problem, "p", {"p": (-1, 1)}, max_step=0.2).points()
    assert (hopf["p"], hopf["frequency"]) == approx((0, 2000), abs=1e-5)


def test_branch_points_and_switching():
    problem = allen_cahn(100, 1, "none", preconditioner=poisson(100), stability=None)
    diagram = ct.trace_diagram(problem, "a", {"a": (0, 50)}, max_step=0.1)
    assert [(point["a"], point["type"]) for point in diagram.points()] == [
        (approx(eigenvalue(100, mode), abs=1e-7), "supercritical") for mode in (1, 2)
    ]
    assert len(ct.solutions_at(problem, diagram, "a", 45)) == 5 and diagram.work.factorizations == 0


@pytest.mark.slow
def test_a_double_branch_point_with_stability():
    matrix = laplacian(10, 2)

    def operator(u, p):
        return LinearOperator(matrix.shape, lambda v: matrix @ v + (p["a"] - 3 * u * u) * v, dtype=float)

    problem = allen_cahn(10, 2, "none", jacobian=operator, preconditioner=poisson(10, 2))
    diagram = ct.trace_diagram(problem, "a", {"a": (0, 52)}, max_step=0.2)
    first, second = eigenvalue(10, 1), eigenvalue(10, 2)
    assert located(diagram, "branch_point", "a") == approx([2 * first, first + second], abs=1e-7)
    assert sorted(branch.unstable[-1] for branch in diagram.branches) == [0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3]


def poorly_preconditioned(n, source, slope, diffusion, parameters, **options):
    """With Jacobi's preconditioner, a smooth error leaves a residual that is n² times smaller."""
    matrix = laplacian(n)

    def jacobian(u, p):
        return aslinearoperator(diffusion(p) * matrix + sparse.diags_array(slope(u, p)))

    options |= {"jacobian": jacobian, "preconditioner": lambda u, p: 1 / matrix.diagonal()}
    return ct.Problem(lambda u, p: diffusion(p) * (matrix @ u) + source(u, p), np.zeros(n), parameters, **options)


def test_a_poor_preconditioner_does_not_move_a_fold():
    def source(u, p):
        return p["load"] * np.exp(u)

    exact, bounds = bratu(150), {"load": (0, 4), "peak": (None, 1.5)}
    problem = poorly_preconditioned(150, source, source, lambda p: 1.0, {"load": 0}, measures=exact.measures)
    (fold,), (expected,) = (ct.trace_branch(given, "load", bounds).points() for given in (problem, exact))
    assert fold.state == approx(expected.state, abs=1e-8)


@pytest.mark.slow
def test_a_poor_preconditioner_hides_no_branch_point():
    problem = poorly_preconditioned(
        350, lambda u, p: u - u**3, lambda u, p: 1 - 3 * u * u, lambda p: p["D"], {"D": 0.2}
    )
    branch = ct.trace_branch(problem, "D", {"D": (0.009, 0.2)})
    assert located(branch, "branch_point", "D") == approx([1 / eigenvalue(350, mode) for mode in (3, 2, 1)])


@pytest.mark.parametrize("peak", [0.7, 1.9, 3.0, 4.4])
@pytest.mark.parametrize("matrix_free", [False, True])
def test_a_bound_and_an_event_are_met_exactly_by_a_corrector_with_old_factors(peak, matrix_free):
    options = {"derivatives": "none", "preconditioner": poisson(12, 2)} if matrix_free else {}
    events = {"nearly": ct.Event(lambda u, p: u.max() - 0.8 * peak)}
    problem = bratu(12, 2, stability=None, events=events, **options)
    branch = ct.trace_branch(problem, "load", {"load": (0, 8), "peak": (None, peak)})
    assert branch.states[-1].max() == approx(peak, abs=1e-9)
    assert located(branch, "nearly", "peak") == approx([0.8 * peak], abs=1e-9)


@pytest.mark.parametrize("in_place", [True, False])
def test_an_operator_and_a_preconditioner_may_reuse_their_memory(in_place):
    matrix, (product, solution) = laplacian(8, 2), np.zeros((2, 64))
    factor = splu(matrix.tocsc())

    def jacobian(u, p):
        slope = p["a"] - 3 * u * u
        return LinearOperator((64, 64), lambda v: np.add(matrix @ v, slope * v, out=product), dtype=float)

    def inverse(vector):
        return np.positive(factor.solve(vector), out=vector if in_place else solution)

    problem = allen_cahn(8, 2, "none", jacobian=jacobian, preconditioner=lambda u, p: inverse)
    _, *sides = (diagram := ct.trace_diagram(problem, "a", {"a": (0, 25)})).branches
    assert located(diagram, "branch_point", "a") == approx([2 * eigenvalue(8, 1)]) and len(sides) == 2
    for end in (side.ends[1].point for side in sides):
        assert matrix @ end.state == approx(end.state**3 - 25 * end.state, abs=1e-6) and end.unstable == 0
