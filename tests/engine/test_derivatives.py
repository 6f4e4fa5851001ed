"""Differences, their steps and their cost, against exact derivatives."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

import continuation as ct
from continuation._curve.sample import Accuracy
from continuation._equilibria import colouring
from continuation._equilibria.differences import LEVELS, Differences
from continuation._equilibria.forms import Forms
from textbook import laplacian, scalar, system
from unscaled import calls_of, curve_of, sample_on

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def cost(curve, work):
    before = curve.layout.work.residuals
    work()
    return curve.layout.work.residuals - before


def test_the_precise_derivative_by_a_parameter_is_of_fourth_order():
    curve = curve_of(scalar(lambda x, p: x - np.exp(5 * p), 1, 0))
    assert curve.jacobian(np.array([1.0, 0]), Accuracy.PRECISE).columns[0, 0] == approx(-5, abs=1e-11)


@pytest.mark.parametrize("side", [1, -1])
def test_a_parameter_is_differenced_into_the_models_domain(side):
    curve = curve_of(scalar(lambda x, p: x - p + 0 * math.sqrt(side * p), 0, 0))
    assert curve.jacobian(np.zeros(2), Accuracy.NORMAL).columns[0, 0] == approx(-1)


@pytest.mark.parametrize("size, level, each", [(3, "ROUGH", 1), (3, "NORMAL", 2), (3, "PRECISE", 4), (900, "ROUGH", 2)])
def test_each_colour_costs_so_many_residuals(size, level, each):
    """On a fine grid a one-sided quotient would be mostly rounding."""
    curve = curve_of(ct.Problem(lambda u, p: u * u - p["p"], np.ones(size), {"p": 1}, sparsity=sparse.eye_array(size)))
    x, accuracy = np.ones(size + 1), Accuracy[level]
    by_parameter = 4 if accuracy is Accuracy.PRECISE else 1
    assert cost(curve, lambda: curve.jacobian(x, accuracy, np.zeros(size))) == each + by_parameter


@pytest.mark.parametrize("pattern, colours", [(np.ones((50, 50)) - np.eye(50), 50), (laplacian(50), 3)])
def test_full_and_banded_patterns_are_coloured_at_a_glance(pattern, colours, monkeypatch):
    searches = calls_of(monkeypatch, colouring, "_greedy"), calls_of(monkeypatch, np, "bincount")
    assert colouring.colour_columns(sparse.csc_array(pattern)).max() + 1 == colours
    assert not searches[0] and len(searches[1]) <= 1 + (colours < 50)


def test_a_full_jacobian_is_not_taken_for_a_pattern():
    curve = curve_of(ct.Problem(lambda u, p: u + u.sum() ** 2 - p["p"], np.ones(40), {"p": 1}))
    costs = [cost(curve, lambda: curve.jacobian(np.ones(41), Accuracy.NORMAL)) for _ in range(2)]
    assert costs[1] == 2 * 41


def forms_of(equation, **options):
    curve, x = curve_of(scalar(equation, 0, 0, **options)), np.zeros(2)
    return curve, Forms(curve.differences, x, curve.jacobian(x, Accuracy.NORMAL).matrix)


def test_a_smooth_equation_gives_its_forms_from_one_stencil():
    curve, forms = forms_of(lambda x, p: np.exp(x))
    assert np.ravel(forms.along(np.ones(1))) == approx([1, 1]) and not np.any(forms.along(np.zeros(1)))
    assert cost(curve, lambda: forms.along(np.ones(1))) == 8


def test_a_stencil_is_not_drawn_closer_once_noise_prevails():
    _, forms = forms_of(lambda x, p: np.round(np.exp(x), 9))
    assert forms.along(np.ones(1))[0] == approx(1, abs=1e-3)


@pytest.mark.parametrize("where", ["residual", "jacobian"])
def test_a_mistake_in_the_users_code_is_not_taken_for_the_end_of_the_domain(where):
    def function(value, name):
        return lambda u, p: len(None) if p["p"] > 0.5 and name == where else value(u, p)

    problem = ct.Problem(
        function(lambda u, p: u - p["p"], "residual"), [0], {"p": 0}, jacobian=function(lambda u, p: [[1]], "jacobian")
    )
    with pytest.raises(TypeError, match="NoneType"):
        ct.trace_branch(problem, "p", {"p": (0, 1)})


def test_a_complex_value_beyond_the_start_is_outside_the_domain():
    model = curve_of(system(lambda x, p: [float(x) ** 0.5 - p], [1], {"p": 1})).model
    assert np.isnan(model.residual(np.array([-1.0, 1]))).all()


def test_a_parameters_step_is_judged_against_the_terms_of_the_unknowns_too():
    curve = curve_of(scalar(lambda x, p: 1e9 * x - np.sin(300 * p), 0, 0))
    curve.calibrate(sample_on(curve, 0, 0))
    assert curve.differences.shrink[1] == 1


def test_only_the_steps_that_are_too_long_are_tried_again(monkeypatch):
    curve = curve_of(scalar(lambda x, p: np.sin(1e4 * x) / 1e4 - p, 0, 0))
    sample = sample_on(curve, 0, 0)
    levels, by_parameter = (calls_of(monkeypatch, Differences, name) for name in ("_errors", "_parameter_quotient"))
    curve.calibrate(sample)
    assert curve.differences.shrink[0] < 1 and 1 < len(levels) < LEVELS and len(by_parameter) == 3


def test_a_given_jacobian_yields_a_complex_bilinear_form_from_one_stencil():
    calls = []
    problem = scalar(lambda x, p: x * x - p, 1, 1, jacobian=lambda u, p: calls.append(u) or [[2 * u[0]]])
    forms = Forms(curve_of(problem).differences, np.ones(2), np.array([[2.0]]))
    assert forms.bilinear(np.array([3.0]), np.array([1 + 2j])) == approx(6 + 12j) and len(calls) == 1 + 8
