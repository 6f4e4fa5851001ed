"""Hopf points and the stability of dynamic problems."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

import continuation as ct
from continuation._curve.corrector import correct, parameter_row
from continuation._curve.sample import Accuracy
from continuation._diagrams.formulations import Formulations
from textbook import brusselator, eigenvalue, located, system

UNIT = {"p": (-1, 1)}


def oscillator(x, y, growth, frequency=2.0, cubic=-1.0):
    return [
        growth * x - frequency * y + cubic * x * (x * x + y * y),
        frequency * x + growth * y + cubic * y * (x * x + y * y),
    ]


@pytest.mark.parametrize("cubic", [-1.0, 0.3])
def test_the_normal_form(cubic):
    (hopf,) = ct.trace_branch(
        system(lambda x, y, p: oscillator(x, y, p, 2.0, cubic), [0, 0], {"p": -0.5}), "p", UNIT
    ).points()
    assert (hopf.kind, hopf.unstable) == ("hopf", 0)
    assert (hopf["p"], hopf["frequency"], hopf["lyapunov"]) == approx((0, 2, 2 * cubic / 2), abs=1e-7)


def test_quadratic_terms_enter_the_lyapunov_coefficient():
    # For x' = -y + f, y' = x + g, the planar formula gives a = (f_xy f_xx - f_xx g_xx) / 16, and l1 = 2 a.
    problem = system(lambda x, y, p: [p * x - y + x * x + 3 * x * y, x + p * y + 2 * x * x], [0, 0], {"p": -0.1})
    (hopf,) = ct.trace_branch(problem, "p", {"p": (-0.2, 0.2)}).points()
    assert hopf["lyapunov"] == approx(2 * (3 * 2 - 2 * 4) / 16, abs=1e-7)


@pytest.mark.parametrize("units", [(1, 1, 1), (1e-6, 1e-6, 1e-6), (1e6, 1e-6, 1e3)])
def test_the_lorenz_equations_in_any_units(units):
    def lorenz(*u, p):
        x, y, z = np.divide(u, units)
        return np.multiply([10 * (y - x), p * x - y - x * z, x * y - 8 / 3 * z], units)

    diagram = ct.trace_diagram(system(lorenz, [0, 0, 0], {"p": 0}), "p", {"p": (-1, 30)})
    assert located(diagram, "hopf") == approx([470 / 19] * 2, abs=1e-8)
    for hopf in diagram.points("hopf"):
        assert hopf["frequency"] == approx(math.sqrt(8 / 3 * (10 + 470 / 19))) and hopf["lyapunov"] > 0


def test_pairs_of_crossings_that_cancel():
    there_and_back = system(lambda x, y, p: oscillator(x, y, -(p - 0.3) * (p - 0.301)), [0, 0], {"p": -0.5})
    assert located(ct.trace_branch(there_and_back, "p", UNIT), "hopf") == approx([0.3, 0.301], abs=1e-9)
    swap = system(lambda x, y, z, w, p: oscillator(x, y, p) + oscillator(z, w, 1e-4 - p, 3.0), [0] * 4, {"p": -0.5})
    found = [(hopf["p"], hopf["frequency"]) for hopf in ct.trace_branch(swap, "p", UNIT).points()]
    assert found == [approx((0, 2), abs=1e-9), approx((1e-4, 3), abs=1e-9)]


@pytest.mark.parametrize("equations", [lambda x, y, p: [y, x + p * y], lambda x, y, p: [y, p / 2 - x - x**3]])
def test_neutral_saddles_and_centres_are_no_hopf_points(equations):
    branch = ct.trace_branch(system(equations, [0, 0], {"p": -0.5}), "p", UNIT)
    assert not branch.points() and len(set(branch.unstable)) == 1


def test_a_constrained_system_counts_only_its_dynamic_modes():
    def constrained(x, y, z, force, p):
        return [*oscillator(x, y, p), 5 * z + force, z - x * x]

    branch = ct.trace_branch(system(constrained, [0] * 4, {"p": -0.5}, constraints=1), "p", UNIT)
    assert located(branch, "hopf") == approx([0], abs=1e-9) and set(branch.unstable) == {0, 2}


@pytest.mark.parametrize("n, derivatives", [(20, "none"), (400, "sparsity")])
def test_the_brusselator_in_one_dimension(n, derivatives):
    branch = ct.trace_branch(brusselator(n, derivatives), "B", {"B": (3, 7)})
    for hopf, mode in zip(branch.points(), (1, 2), strict=True):
        decay = eigenvalue(n, mode)
        assert hopf.kind == "hopf" and hopf["B"] == approx(5 + 0.03 * decay, abs=1e-8)
        assert hopf["frequency"] ** 2 == approx(4 * hopf["B"] - (4 + 0.01 * decay) ** 2, rel=1e-7)
    assert branch.points()[0]["lyapunov"] < 0 and sorted(set(branch.unstable)) == [0, 2, 4]


def test_the_search_widens_past_many_stable_eigenvalues_to_a_fast_oscillation():
    decays = np.linspace(1, 600, 300)

    def matrix(p):
        return sparse.block_diag([sparse.diags_array(-decays), [[p["p"], -120], [120, p["p"]]]], format="csr")

    problem = ct.Problem(
        lambda u, p: matrix(p) @ u, np.zeros(302), {"p": -0.05}, jacobian=lambda u, p: matrix(p), stability="dynamic"
    )
    (hopf,) = ct.trace_branch(problem, "p", {"p": (-0.1, 0.1)}, max_step=0.2).points()
    assert (hopf["p"], hopf["frequency"]) == approx((0, 120), abs=1e-8)


@pytest.mark.parametrize("unit", [1, 1e-4])
def test_a_conservative_game_has_no_hopf_point(unit):
    def game(*u, p):
        x, y = np.divide(u, unit)
        return [unit * x * (p * (1 - x - y) - y), unit * y * (x - 2 * (1 - x - y))]

    branch = ct.trace_branch(system(game, [0.5 * unit, 0.25 * unit], {"p": 1}), "p", {"p": (0.1, 3)})
    assert not branch.points() and not branch.unstable.any()


def test_undamped_flutter_sets_in_where_two_frequencies_merge():
    def wing(x, y, u, v, p):
        return [u, v, -np.sin(x) - p * y, -4 * y + p * np.sin(x)]

    branch = ct.trace_branch(system(wing, [0] * 4, {"p": 0}), "p", {"p": (0, 1.9)})
    assert [(point.kind, point["p"]) for point in branch.points()] == [("hopf", approx(1.5, abs=1e-8))]
    assert branch.unstable.tolist() == (2 * (branch["p"] > 1.5 + 1e-8)).tolist()


@pytest.mark.parametrize("n", [3, 20])
def test_an_undamped_chain_is_stable_up_to_its_fold(n):
    def chain(state, p):
        x, v = np.split(state, 2)
        return np.r_[v, np.diff(np.pad(x, 1), 2) * (n + 1) ** 2 + p["p"] * np.exp(x)]

    problem = ct.Problem(chain, np.zeros(2 * n), {"p": 0}, measures={"x": lambda u, p: u.max()}, stability="dynamic")
    branch = ct.trace_branch(problem, "p", {"p": (0, 4), "x": (None, 2)}, max_step=0.1)
    (fold,) = branch.points()
    assert fold.kind == "fold" and branch.unstable.tolist() == (branch["x"] > fold["x"]).tolist()


@pytest.mark.parametrize("gap", [-1e-7, 1e-7])
def test_a_row_right_beside_a_hopf_point_is_counted_and_the_point_located(gap):
    """The row's Jacobian is that before Newton's last update, which is further from the solution than the point is."""
    problem = system(lambda x, y, z, p: [p - x, x * y - z, y + x * z], [-1, 0, 0], {"p": -1})
    curve, _ = Formulations(problem, {"p": (-1, 1)})[None].start("p")
    x = np.array([gap, 0, 0, gap])
    row = correct(curve, x - [5 * gap, 0, 0, 0], parameter_row(x), reach=1.0, tolerance=1e-4, accuracy=Accuracy.NORMAL)
    assert row.offset > abs(gap) and curve.spectrum(row).unstable == 2 * (gap > 0)


def test_a_hopf_point_in_the_first_step_from_a_symmetric_jacobian():
    def jacobian(u, p):
        pair = [[p["p"] - 1e-3, -1e3 * p["p"]], [1e3 * p["p"], p["p"] - 1e-3]]
        return sparse.block_diag([pair, sparse.diags_array(-np.arange(1.0, 199))], format="csr")

    problem = ct.Problem(
        lambda u, p: jacobian(u, p) @ u, np.zeros(200), {"p": 0}, jacobian=jacobian, stability="dynamic"
    )
    assert located(ct.trace_branch(problem, "p", {"p": (0, 1)}, max_step=0.2), "hopf") == approx([1e-3], abs=1e-9)


@pytest.mark.parametrize("start", [0.0, 1.0])
def test_flutter_has_its_own_frequency_beside_an_undamped_bystander(start):
    """The stiffnesses 1 and 2, coupled by ±p, meet at 3/2 when p = 1/2."""

    def equations(x, y, z, vx, vy, vz, p):
        return [vx, vy, vz, -x - p * y, p * x - 2 * y, -9 * z]

    (point,) = ct.trace_branch(system(equations, np.zeros(6), {"p": start}), "p", {"p": (0, 1)}).points()
    assert (point["p"], point["frequency"]) == approx((0.5, math.sqrt(1.5)), abs=1e-4)
