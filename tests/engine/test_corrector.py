"""The corrector, the first solve and the row check alone."""

import math

import numpy as np
import pytest
from pytest import approx

import continuation as ct
from continuation._curve.backward_error import solves
from continuation._curve.corrector import DIVERGED, DOMAIN, OUTSIDE, TOLERANCE, _broyden, correct, parameter_row
from continuation._curve.newton import newton
from continuation._curve.sample import Accuracy, Rejected
from textbook import scalar, system
from unscaled import curve_of, sample_on, step_on

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def at_fixed_p(curve, state, p, **options):
    x = np.append(np.broadcast_to(state, curve.size), float(p))
    return correct(curve, x, parameter_row(x), **{"reach": 1.0, **options})


def roots(size):
    """Each unknown is the root of p."""
    return curve_of(
        ct.Problem(lambda u, p: u * u - p["p"], np.ones(size), {"p": 1}, jacobian=lambda u, p: np.diag(2 * u))
    )


def test_no_jacobian_is_taken_outside_the_domain():
    curve = curve_of(scalar(lambda x, p: np.sqrt(x) - p, 1, 1))
    with pytest.raises(Rejected, match=DOMAIN):
        at_fixed_p(curve, -0.1, 0.1)
    assert curve.layout.work.jacobians == 0


def test_slow_convergence_does_not_pass_for_rounding():
    with pytest.raises(Rejected, match=DIVERGED):  # at a triple root, each update is 2/3 of the last
        at_fixed_p(curve_of(scalar(lambda x, p: (x - p) ** 3, 0, 0)), 0.1, 0)


def test_a_solution_beyond_a_bound_is_not_moved_onto_it():
    curve, x = curve_of(scalar(lambda x, p: x - p, 0, 0), (-1, 1)), np.array([1.01, 0.99])
    with pytest.raises(Rejected, match=OUTSIDE):
        correct(curve, x, parameter_row(x, 0), reach=1.0)


def test_a_parameter_that_is_zero_all_along_a_curve_is_converged():
    """The given Jacobian is slightly off, so p falls by many digits in each update, and never reaches zero."""
    problem = scalar(lambda x, p: p + 1e-9 * x * p, 1, 0)
    curve, x = curve_of(problem), np.array([0.5, 1e-3])
    exact = curve.jacobian

    def inexact(*arguments):
        jacobian = exact(*arguments)
        jacobian.columns *= 1 + 1e-9
        return jacobian

    curve.jacobian = inexact
    assert correct(curve, x, parameter_row(x, 0), reach=1.0).x == approx([0.5, 0], abs=1e-30)


def test_a_large_problem_converges_with_two_factorizations_where_newton_needs_five():
    curve = roots(40)
    assert at_fixed_p(curve, 1.3, 1).x == approx(1, abs=1e-12) and curve.layout.work.jacobians == 2


def test_broydens_method_is_the_secant_method_on_one_mode():
    curve, (last, x) = roots(40), (1.5, 1.5 - 1.25 / 3)
    linear, needed = sample_on(curve, 1.5, 2.25).linear, 1
    while abs(x - 1) > TOLERANCE:
        last, x, needed = x, x - (x * x - 1) / (x + last), needed + 1
    before = curve.layout.work.residuals
    found = _broyden(curve, np.append(np.full(40, 1.5), 1.0), linear, [], 1.0, TOLERANCE)
    assert found[:-1] == approx(x, abs=1e-9) and curve.layout.work.residuals - before == needed


def test_old_factors_that_lead_astray_are_given_up():
    curve = roots(40)
    stale = sample_on(curve, -1e-3, 1e-6).linear
    guess = np.append(np.full(40, 1.1), 1.0)
    assert _broyden(curve, guess, stale, [], 1.0, TOLERANCE) is guess
    assert at_fixed_p(curve, 1.1, 1, first=stale).x == approx(1, abs=1e-12)


@pytest.mark.parametrize("tolerance, differences", [(1e-5, 1), (TOLERANCE, 2)])
def test_the_parameters_column_is_one_sided_only_where_the_tangent_may_be_as_stale(tolerance, differences):
    curve = curve_of(scalar(lambda x, p: x - math.exp(p), 1, 0, jacobian=lambda u, p: np.ones((1, 1))))
    tangent = at_fixed_p(curve, 1, 0, tolerance=tolerance, accuracy=Accuracy.NORMAL).tangent
    assert tangent[0] / tangent[1] == approx(1, abs=tolerance) and curve.layout.work.residuals == 1 + differences


def test_a_solution_that_turns_away_from_the_cubic_is_on_another_branch():
    bump = lambda p: 0.1 * math.sin(math.pi * p) ** 4  # noqa: E731
    step = step_on(curve_of(scalar(lambda x, p: x - bump(p), 0, 0)), bump, 0, 1)
    assert step.solution(0.5).x == approx([0.1, 0.5])
    with pytest.raises(Rejected, match="another branch"):
        step.solution(0.35)


def test_a_small_problem_is_located_without_measuring_its_rounding():
    step = step_on(curve := roots(2), math.sqrt, 1, 1.1)
    before = curve.layout.work.residuals
    assert step.tolerance == 1e-10 and curve.layout.work.residuals == before


def test_a_good_row_is_checked_with_two_residuals():
    curve = roots(40)
    assert solves(curve, np.append(np.full(40, math.sqrt(2)), 2.0)) and curve.layout.work.residuals == 2


def test_full_newton_steps_cross_a_ridge_at_which_damped_ones_stop():
    curve, guess = curve_of(scalar(lambda x, p: x**3 - 3 * x + 2.5 + p, 0, 0)), np.array([0.7, 0.0])
    assert newton(curve, guess) is None
    assert newton(curve, guess, damped=False)[0][0] == approx(-(2 ** (1 / 3)) - 2 ** (-1 / 3))


def test_the_model_is_not_called_with_an_update_that_is_not_finite():
    seen = []
    problem = system(
        lambda x, p: [seen.append(x) or x - p], [0], {"p": 1}, jacobian=lambda u, p: np.full((1, 1), np.nan)
    )
    assert newton(curve_of(problem), np.array([0.0, 1.0])) is None and np.isfinite(seen).all()


@pytest.mark.parametrize("gap", [1.0, 0.1])
def test_the_contraction_is_the_error_over_the_gap_to_the_next_branch(gap):
    sample = at_fixed_p(curve_of(scalar(lambda x, p: x * (x + gap), 0, 0)), 1e-3, 0)
    assert 0.5 < sample.contraction / (1e-3 / gap) < 2.5


@pytest.mark.parametrize("error", np.geomspace(1e-5, 1e-4, 5))
def test_an_inexact_jacobian_leaves_a_small_share_of_the_tolerance(error):
    curve = curve_of(scalar(lambda x, p: x - p, 0, 1, jacobian=lambda u, p: np.full((1, 1), 1.25)))
    assert abs(at_fixed_p(curve, 1 + error, 1, tolerance=TOLERANCE, accuracy=Accuracy.NORMAL).x[0] - 1) < TOLERANCE / 20
