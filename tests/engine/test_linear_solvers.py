"""Each structure of a matrix, against NumPy's dense algebra."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from continuation._linalg import factors, structure
from continuation._linalg.eigenvalues import dense_eigenvalues, dense_eigenvectors
from continuation._linalg.inertia import negative_count, negative_pivots
from continuation._linalg.krylov import Krylov, gmres
from continuation._linalg.linearization import Jacobian, Linearization
from continuation._linalg.preconditioners import as_preconditioner
from continuation._linalg.structure import Factorizer
from continuation._results import Work
from unscaled import calls_of

SIZE = 100


def band(offsets, seed=0):
    rng = np.random.default_rng(seed)
    return sum(np.diag(rng.uniform(-1, 1, SIZE - abs(k)), k) for k in offsets) + np.diag(rng.choice([-2, 2], SIZE))


def chain(shift):
    return (2 - shift) * np.eye(SIZE) - np.eye(SIZE, k=1) - np.eye(SIZE, k=-1)


def with_border(matrix, place):
    matrix = matrix.copy()
    matrix[place], matrix[:, place] = np.sin(np.arange(SIZE)) + 2, np.cos(np.arange(SIZE)) + 2
    return matrix


MATRICES = {
    "dense": (band(range(-50, 50)), factors.Dense),
    "symmetric chain": (chain(0.013), factors.SymmetricTridiagonal),
    "indefinite chain": (chain(1.7), factors.Tridiagonal),
    "chain": (band([-1, 1]), factors.Tridiagonal),
    "band": (band([-3, -1, 2, 4]), factors.Banded),
    "sparse": (band([-40, -1, 1, 30]), factors.SparseLU),
    "sparse, with no diagonal": (np.roll(band([-40, 30]), 7, axis=0), factors.SparseLU),
    "bordered": (with_border(band([-1, 1]), -1), factors.Bordered),
    "bordered inside": (with_border(band([-40, 1, 30]), 17), factors.Embedded),
}


def factorized(matrix, scale=None):
    factorize = Factorizer(Work())
    return factorize(factorize.standardize(matrix), np.ones(SIZE) if scale is None else scale)


@pytest.mark.parametrize("name", MATRICES)
@pytest.mark.parametrize("flip", [1, -1])
def test_solves_and_the_determinants_sign(name, flip):
    matrix, kind = MATRICES[name]
    assert isinstance(factorized(matrix), kind)
    matrix = matrix * np.append(flip, np.ones(SIZE - 1))
    factor, right = factorized(matrix), np.random.default_rng(1).standard_normal((SIZE, 2))
    assert factor.solve(right) == pytest.approx(np.linalg.solve(matrix, right), rel=1e-7)
    assert factor.solve(right[:, 0], True) == pytest.approx(np.linalg.solve(matrix.T, right[:, 0]), rel=1e-7)
    assert factor.sign() == np.linalg.slogdet(matrix)[0]


@pytest.mark.parametrize("name", MATRICES)
def test_pivoting_ignores_the_units(name):
    matrix, rng = MATRICES[name][0] - 1.9 * np.diag(np.sign(MATRICES[name][0].diagonal())), np.random.default_rng(2)
    rows, scale = 10 ** rng.uniform(-12, 12, (2, SIZE))
    factor, solution = factorized(rows[:, None] * matrix / scale, scale), rng.standard_normal(SIZE)
    found = factor.solve(rows * (matrix @ solution)) / scale
    assert matrix @ found == pytest.approx(matrix @ solution, abs=1e-7)
    assert matrix.T @ (factor.solve(matrix.T @ solution / scale, True) * rows) == pytest.approx(matrix.T @ solution)
    assert factor.sign() == np.linalg.slogdet(matrix)[0]


@pytest.mark.parametrize("name", [name for name in MATRICES if "border" not in name])
def test_a_singular_matrix_gives_its_null_vector(name):
    matrix = MATRICES[name][0].copy()
    matrix[:, 50] = 0.0
    solution = factorized(matrix).solve(np.cos(np.arange(SIZE)))
    assert np.abs(solution) / np.abs(solution).max() == pytest.approx(np.eye(SIZE)[50], abs=1e-6)


@pytest.mark.parametrize("name", MATRICES)
def test_a_matrix_that_is_not_finite_raises_nothing(name):
    matrix = MATRICES[name][0].copy()
    matrix[50, 50] = np.nan
    with np.errstate(all="ignore"):
        assert not np.isfinite(factorized(matrix).solve(np.ones(SIZE))).all()


@pytest.mark.parametrize("gap, pin", [(1e-9, None), (1e-14, None), (0.0, 50)])
def test_a_border_keeps_its_digits_where_the_core_is_singular(gap, pin):
    core, factorize = chain(2 - 2 * np.cos(np.pi / (SIZE + 1)) - gap), Factorizer(Work())
    column, row, right = np.ones((SIZE, 1)), np.linspace(1, 2, SIZE + 1)[None], np.cos(np.arange(SIZE + 1.0)) + 1
    factor = factorize.bordered(factorize.standardize(core), column, row, np.ones(SIZE + 1), pin)
    expected = np.linalg.solve(np.block([[core, column], [row]]), right)
    assert factor.solve(right) == pytest.approx(expected, abs=1e-10)


def test_a_tiny_pivot_is_not_eliminated_without_pivoting():
    matrix, solution = chain(0.0), np.cos(np.arange(SIZE) + 0.7)
    matrix[0, 0] = 1e-13
    assert factorized(matrix).solve(matrix @ solution) == pytest.approx(solution, abs=1e-10)


@pytest.mark.parametrize("name", [name for name in MATRICES if name != "dense"])
def test_pivots_count_the_negative_eigenvalues(name):
    matrix = MATRICES[name][0] + MATRICES[name][0].T
    count = negative_count(sparse.csr_array(matrix), Factorizer(Work()))
    assert count == np.count_nonzero(np.linalg.eigvalsh(matrix) < 0)


def test_gmres_gives_nan_where_it_fails():
    right = np.eye(1, 500)[0]
    assert gmres(lambda v: 2 * v + np.roll(v, 1), right, 1e-10)[:3] == pytest.approx([0.5, -0.25, 0.125])
    assert np.isnan(gmres(lambda v: np.nan * v, right, 1e-10)).all()


@pytest.mark.parametrize(
    "matrix, form",
    [
        (np.eye(60), "array"),
        (np.ones((100, 100)), "array"),
        (sparse.eye_array(30, format="csr"), "array"),
        (chain(0), "dia"),
        (sparse.dia_array(band([-9, 9])), "dia"),
        (sparse.csr_array(band([-9, 9])), "csr"),
    ],
)
def test_each_matrix_is_kept_in_the_form_that_suits_it(matrix, form):
    assert getattr(Factorizer(Work()).standardize(matrix), "format", "array") == form


def test_a_pattern_is_analysed_once_and_a_chain_needs_no_index(monkeypatch):
    analyses, factorize = calls_of(monkeypatch, structure._Structure, "__init__"), Factorizer(Work())
    for shift in (0.1, 0.2):
        lifted = structure.add_diagonal(factorize.standardize(chain(shift)), np.full(SIZE, shift))
        assert lifted.format == "dia" and np.allclose(lifted.toarray(), chain(0))
        factorize(factorize.standardize(sparse.dia_array(band([-9, 9]))), np.ones(SIZE))
    assert len(analyses) == 1 and not hasattr(factorize.structures[0], "scatter")


def test_a_penalty_row_is_not_taken_as_the_pivot_of_another_column():
    matrix, exact = band([-3, -1, 2, 4]), np.linspace(1, 2, SIZE)
    matrix[50] *= 1e14
    matrix[50, 47] = 30.0
    assert np.abs(factorized(matrix).solve(matrix @ exact) - exact).max() < 1e-11
    assert isinstance(factorized(matrix), factors.Equilibrated)


@pytest.mark.parametrize("gap, solves", [(1.0, 1), (1e-11, 3)])
def test_one_border_takes_one_solve_with_the_core_unless_digits_cancel(gap, solves, monkeypatch):
    factorize, core = Factorizer(Work()), chain(2 - 2 * np.cos(np.pi / (SIZE + 1)) - gap)
    column, row, right = np.ones((SIZE, 1)), np.linspace(1, 2, SIZE + 1), np.cos(np.arange(SIZE + 1.0)) + 1
    linear = Linearization(Jacobian(factorize.standardize(core), column), row, np.ones(SIZE + 1), factorize)
    whole, used = np.vstack([np.hstack([core, column]), row]), calls_of(monkeypatch, linear.factor.core, "solve")
    assert np.allclose(whole @ linear.null_vector(), np.eye(SIZE + 1)[-1], atol=1e-9) and not used
    assert np.abs(whole @ linear.solve(right[:-1]) - np.append(right[:-1], 0)).max() < 1e-11 and len(used) <= solves
    assert np.abs(whole.T @ linear.factor.solve(right, True) - right).max() < 1e-11


def test_an_operator_may_return_its_argument():
    identity, vector = LinearOperator((3, 3), lambda vector: vector, dtype=float), np.arange(4.0)
    assert list(Jacobian(identity, np.ones((3, 1)), precondition=abs).dot(vector)) == [3, 4, 5]
    assert list(vector) == [0, 1, 2, 3]


def test_gmres_ends_at_once_on_a_zero_and_on_an_invariant_subspace():
    calls = []

    def apply(vector):
        calls.append(vector)
        return vector * (1 + np.arange(SIZE) % 2)

    assert not gmres(apply, np.zeros(SIZE), 1e-7).any() and not calls
    assert np.allclose(gmres(apply, np.ones(SIZE), 0.0), 1 / (1 + np.arange(SIZE) % 2)) and len(calls) <= 3


def test_an_operator_has_no_transposed_solve():
    krylov = Krylov(np.eye(3), lambda vector: vector, np.ones((3, 1)), np.eye(4)[-1:], np.ones(4))
    with pytest.raises(NotImplementedError):
        krylov.solve(np.ones(4), transposed=True)


def test_a_multigrid_hierarchy_gives_one_cycle_and_not_its_own_solve():
    hierarchy = SimpleNamespace(aspreconditioner=lambda: 2 * np.eye(3), solve=lambda vector: 0 * vector)
    assert list(as_preconditioner(hierarchy, 3)(np.ones(3))) == [2, 2, 2]


def test_dense_factors_give_no_count():
    assert negative_pivots(factors.Dense(np.eye(3), np.ones(3))) is None


@pytest.mark.parametrize("matrix", [[[1, 2], [3, 4]], [[0.1, -1], [4, 0.3]], [[-1e12, 1], [1, 1e-9]], [[0, 1], [0, 0]]])
@pytest.mark.parametrize("unit", [1, 1e-60])
def test_two_eigenvalues_keep_their_digits(matrix, unit):
    first, second = np.array(dense_eigenvalues(np.array(matrix, float) * unit)) / unit
    (a, b), (c, d) = matrix
    assert [first + second, first * second] == pytest.approx([a + d, a * d - b * c], rel=1e-13, abs=0)


def test_a_matrix_that_is_not_finite_has_no_eigenvalues(capfd):
    matrix = np.triu(np.ones((3, 3)))
    matrix[0, 2] = np.nan
    assert np.isnan(dense_eigenvalues(matrix)).all() and np.isnan(dense_eigenvectors(matrix)[0]).all()
    assert capfd.readouterr() == ("", "")


def test_gmres_gives_a_vast_null_vector_of_a_singular_operator():
    solution = gmres(lambda v: v * [0, 1, 2], np.ones(3), 1e-7)
    assert abs(solution[0]) > 1e12 * np.abs(solution[1:]).max()


@pytest.mark.parametrize("flip", [1, -1])
@pytest.mark.parametrize("last", [1, -1])
@pytest.mark.parametrize("shift", [0, 0.013, 0.05])
def test_the_pivots_of_a_symmetric_chain_count_its_negative_eigenvalues(flip, last, shift):
    matrix = flip * chain(shift)
    matrix[-1, -1] *= last
    assert factorized(matrix).negatives == np.count_nonzero(np.linalg.eigvalsh(matrix) < 0)


@pytest.mark.parametrize("borders, gap", [(1, 1e-9), (1, 0), (2, 1e-9), (3, 1e-11)])
@pytest.mark.parametrize("transposed", [False, True])
def test_borders_restore_the_digits_that_a_singular_core_loses(monkeypatch, borders, gap, transposed):
    core, rng, factorize = chain(2 - 2 * np.cos(np.pi / (SIZE + 1)) - gap), np.random.default_rng(1), Factorizer(Work())
    columns, rows, right = (
        rng.normal(size=shape) for shape in ((SIZE, borders), (borders, SIZE + borders), SIZE + borders)
    )
    factor = factorize.bordered(factorize.standardize(core), columns, rows, np.ones(SIZE + borders))
    whole = np.vstack([np.hstack([core, columns]), rows])
    expected = np.linalg.solve(whole.T if transposed else whole, right)
    assert np.abs(factor.solve(right, transposed) - expected).max() < 1e-10 * np.abs(expected).max()
    solves = calls_of(monkeypatch, type(factor.core), "solve")
    factor.solve(right, transposed)
    assert len(solves) == 2 or borders > 1


def bordered_operator(row, calls, scale=1.0):
    """diag(1 ... 2) @ u = p, whose tangent is known."""
    diagonal = np.linspace(1, 2, SIZE)
    jacobian = Jacobian(
        LinearOperator((SIZE, SIZE), lambda v: calls.append(v) or diagonal * v, dtype=float),
        -np.ones((SIZE, 1)),
        precondition=lambda v: v,
    )
    return Linearization(jacobian, row, scale * np.ones(SIZE + 1), Factorizer(Work())), np.append(1 / diagonal, 1)


def test_an_iterative_solve_stops_at_the_error_that_is_asked_for():
    linear, tangent = bordered_operator(np.eye(SIZE + 1)[-1], calls := [])
    costs = []
    for size, error, share in ((1, np.inf, 1e-2), (1e-9, 1e-12, 1e-3), (1, 1e-5, 1e-5), (1e-9, 0.0, 1e-7)):
        calls.clear()
        found = linear.solve(np.full(SIZE, size), error)[:-1]
        assert found / size == pytest.approx(tangent[:-1], rel=10 * share)
        costs.append(len(calls))
    assert costs == sorted(set(costs))


def test_that_error_is_in_the_norm_where_the_scales_differ():
    scale = np.append(np.where(np.arange(SIZE) % 2, 1e-6, 1.0), 1.0)
    linear, tangent = bordered_operator(np.eye(SIZE + 1)[-1], [], scale)
    right = np.where(scale < 1, scale, 0.0)[:-1]
    assert linear.solve(right, 1e-6)[:-1] / 1e-6 == pytest.approx(right * tangent[:-1] / 1e-6, abs=1e-5)


@pytest.mark.parametrize("miss, most", [(1e-4, 8), (1.0, 14)])
def test_an_iterative_tangent_starts_from_the_direction_in_the_last_row(miss, most):
    tangent, weights = bordered_operator(np.ones(SIZE + 1), [])[1], np.append(np.full(SIZE, 1 / SIZE), 1)
    row = (tangent + miss * np.sin(np.arange(SIZE + 1))) * weights
    found = bordered_operator(row, calls := [])[0].null_vector()
    assert found == pytest.approx(tangent / row.dot(tangent), rel=1e-5) and len(calls) <= most


def test_a_slow_solve_goes_on_to_the_full_tolerance():
    diagonal = np.geomspace(1e-4, 1, SIZE)
    assert gmres(lambda v: diagonal * v, diagonal**0.5, 1e-10, 1e-2) == pytest.approx(diagonal**-0.5, rel=1e-6)


def test_gmres_goes_on_from_its_residual_when_the_basis_is_full(monkeypatch):
    monkeypatch.setattr("continuation._linalg.krylov.RESTARTS", (4, 4))
    diagonal = np.linspace(1, 3, SIZE)
    assert gmres(lambda v: diagonal * v, np.ones(SIZE), 1e-10, 1e-4) == pytest.approx(1 / diagonal, rel=1e-8)
    assert np.isnan(gmres(lambda v: np.roll(v, 1), np.eye(SIZE)[0], 1e-10)).all()  # no cycle gains anything
