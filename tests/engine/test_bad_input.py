"""Misuse raises at once, and the message names the cause and the fix."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

import continuation as ct
from textbook import allen_cahn, bratu, laplacian, scalar, system

UNIT = {"p": (-1, 1)}
CUSP = system(lambda x, p, q: [p + q * x - x**3], [-1.2], {"p": -0.528, "q": 1}, measures={"x": lambda u, p: u[0]})


def line(u, p):
    return u - p["p"]


@pytest.mark.parametrize(
    "arguments, options, message",
    [
        ((line, [np.nan], {"p": 0}), {}, "start is not finite"),
        ((line, [[0, 1]], {"p": 0}), {}, "flat"),
        ((line, [1j], {"p": 0}), {}, "complex"),
        ((line, 0, {"p": "one"}), {}, "'p' must be a real number"),
        ((line, 0, [0.0]), {}, "dict"),
        (("u - p", 0, {"p": 0}), {}, "residual must be a function"),
        ((line, 0, {"p": 0}), {"stability": "static"}, "'dynamic', 'energy' or None"),
        ((line, 0, {"p": 0}), {"measures": {"p": line}}, "both a parameter and a measure"),
        ((line, 0, {"p": 0}), {"events": {"fold": line}}, "built-in"),
        ((line, [0, 0], {"p": 0}), {"sparsity": np.eye(3)}, r"\(3, 3\).*\(2, 2\)"),
        ((lambda u, p: [0, 0, 0], [0, 0], {"p": 0}), {}, r"residual returned shape \(3,\).*\(2,\)"),
        ((lambda u, p: None, 0, {"p": 0}), {}, "residual must return real numbers"),
        ((line, [0, 0], {"p": 0}), {"jacobian": lambda u, p: np.eye(3)}, r"Jacobian has shape \(3, 3\)"),
        ((line, [0, 0], {"p": 0}), {"measures": {"all": lambda u, p: u}}, "'all' must return one real number"),
        ((lambda u, p: np.log(u), -1, {"p": 0}), {}, "not finite at the start"),
        ((lambda u, p: u * u + 1 + p["p"] ** 2, 0.5, {"p": 0}), {}, "does not converge.*closer guess"),
        ((line, 2, {"p": 2}), {}, "outside the bounds: p = 2"),
        ((line, 0, {"p": 0}), {"admissible": lambda u, p: False}, "admissible"),
        ((line, np.zeros(10**5), {"p": 0}), {}, "too many.*sparsity="),
    ],
)
def test_a_bad_problem(arguments, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ct.trace_branch(ct.Problem(*arguments, **options), "p", UNIT)


@pytest.mark.parametrize(
    "name, bounds, options, message",
    [
        ("r", UNIT, {}, "unknown parameter 'r'; the parameters are 'p', 'q'"),
        ("p", {"y": (0, 1)}, {}, "unknown name 'y'.*'p', 'q'.*'x'"),
        ("p", {"p": (1, -1)}, {}, r"reversed; write \(-1, 1\)"),
        ("p", {"p": (1, 1)}, {}, "no room"),
        ("p", {"p": 1}, {}, r"must be \(low, high\)"),
        ("p", (-1, 1), {}, "bounds must map names"),
        ("p", {"x": (0, None)}, {}, "outside the bounds: x = -1.2"),
        ("p", UNIT, {"keep": "some"}, "'all', 'special' or a whole number"),
        ("p", UNIT, {"max_step": 0}, "max_step"),
        ("p", UNIT, {"depth": -1}, "depth"),
        ("p", UNIT, {"ds": 0.1}, "unknown option 'ds'"),
    ],
)
def test_a_bad_call(name, bounds, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ct.trace_diagram(CUSP, name, bounds, **options)


def test_lists_ints_and_scalars_are_accepted():
    problem = ct.Problem(
        lambda u, p: 2 * u[0] - p["p"], 0, {"p": 0}, jacobian=lambda u, p: 2, measures={"u": lambda u, p: u}
    )
    assert ct.trace_branch(problem, "p", {"p": [0, 4]})["u"][-1] == 2
    problem = ct.Problem(lambda u, p: [u[0] - p["p"], u[1]], (0, 0), {"p": np.int64(0)}, sparsity=[[1, 0], [0, 1]])
    assert ct.trace_branch(problem, "p", {"p": np.array([0, 4])}).states[-1] == pytest.approx([4, 0])


def test_points_that_cannot_be_tracked_or_switched_at():
    branch = ct.trace_branch(CUSP, "p", UNIT)
    fold = branch.points("fold")[0]
    with pytest.raises(ValueError, match=r"'p' is already free.*can be freed are 'q'"):
        ct.track_point(CUSP, fold, "p", UNIT)
    with pytest.raises(ValueError, match=r"'regular' point cannot be tracked.*'fold', 'branch_point', 'hopf'"):
        ct.track_point(CUSP, branch.ends[0].point, "q", UNIT)
    with pytest.raises(TypeError, match="expected a Point"):
        ct.track_point(CUSP, branch.points("fold"), "q", UNIT)
    with pytest.raises(ValueError, match=r"no branch leaves a 'fold'"):
        ct.switch_branch(CUSP, fold, UNIT)
    with pytest.raises(ValueError, match="does not solve this problem"):
        ct.track_point(system(lambda x, p, q: [p + q * x - 2 * x**3], [0], CUSP.parameters), fold, "q", UNIT)
    with pytest.raises(ValueError, match="'q' is fixed"):
        ct.solutions_at(CUSP, branch, "q", 1)
    with pytest.raises(KeyError, match="'p', 'q', 'x'"):
        branch["y"]
    imperfect = system(lambda x, p, q: [p * x - x**3 + q], [0], {"p": -0.5, "q": 0})
    with pytest.raises(ValueError, match="does not persist when 'q' changes"):
        ct.track_point(imperfect, ct.trace_branch(imperfect, "p", UNIT).points()[0], "q", UNIT)


def test_a_stall_suggests_checking_the_jacobian_which_names_the_entry():
    def equations(x, y, p):
        return [p - x - 3 * y * y, x - y]

    problem = system(equations, [0, 0], {"p": 0}, jacobian=lambda u, p: [[-1, 6 * u[1]], [1, -1]])
    with pytest.warns(ct.ContinuationWarning, match="check_jacobian"):
        branch = ct.trace_branch(problem, "p", {"p": (0, 1)})
    check = ct.check_jacobian(problem, branch.ends[1].point)
    assert not check and (check.row, check.column) == (0, 1) and check.expected == pytest.approx(-check.given)
    assert "(0, 1)" in str(check)


@pytest.mark.parametrize("n", [50, 5000])
def test_a_small_wrong_term_is_found_beside_a_stiff_stencil(n):
    good = bratu(n, stability=None)
    assert ct.check_jacobian(good) and ct.check_jacobian(allen_cahn(n, 1, "sparsity"))
    slip = sparse.coo_array(([1.0], ([31], [17])), shape=(n, n))
    check = ct.check_jacobian(bratu(n, 1, "none", jacobian=lambda u, p: laplacian(n) + slip))
    assert not check and (check.row, check.column, check.given) == (31, 17, pytest.approx(1))


def test_an_error_that_vanishes_at_the_trivial_start_is_found():
    assert not ct.check_jacobian(scalar(lambda x, p: p * x - x**3, 0, 1, jacobian=lambda u, p: p["p"] - 2 * u**2))


def test_importing_loads_no_heavy_library():
    code = (
        "import sys, continuation, problems; sys.exit(any(m in sys.modules for m in ('matplotlib', 'h5py', 'sympy')))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
