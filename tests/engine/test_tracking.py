"""Special points in two and three parameters."""

import numpy as np
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

import continuation as ct
from textbook import brusselator, eigenvalue, laplacian, reasons, semilinear, system

BOX = {"a": (-2, 2), "b": (-2, 2)}


def first(problem, kind, name="a", bounds=BOX):
    return ct.trace_diagram(problem, name, bounds).points(kind)[0]


def places(curve, kind):
    return [[point[name] for name in point.free] for point in curve.points(kind)]


def test_a_fold_curve_its_cusp_and_the_cusp_curve():
    problem = system(
        lambda x, y, a, b, c: [a + b * x + c * x * x - x**3 + np.sin(y - x * x), x * x - y],
        [-1.5, 2.25],
        {"a": -1.875, "b": 1, "c": 0},
    )
    folds = ct.track_point(problem, first(problem, "fold"), "b", BOX)
    assert 27 * folds["a"] ** 2 == approx(4 * folds["b"] ** 3, abs=1e-9) and reasons(folds) == ["bound", "bound"]
    assert places(folds, "cusp") == [approx([0, 0], abs=1e-10)]
    assert sorted(point["a"] for point in ct.solutions_at(problem, folds, "b", 0.75)) == approx([-0.25, 0.25])
    cusps = ct.track_point(problem, folds.points("cusp")[0], "c", {"c": (-3, 3)})
    assert cusps["a"] == approx(cusps["c"] ** 3 / 27, abs=1e-9) and cusps["b"] == approx(
        -(cusps["c"] ** 2) / 3, abs=1e-9
    )
    assert cusps["c"][[0, -1]].tolist() == [-3, 3]


def test_a_branch_point_curve_on_a_trivial_branch_closes():
    problem = system(lambda x, a, b: [x * (1 - a * a - b * b) - x**3], [0], {"a": -2, "b": 0})
    curve = ct.track_point(problem, first(problem, "branch_point"), "b", BOX)
    assert np.hypot(curve["a"], curve["b"]) == approx(1, abs=1e-10) and reasons(curve) == ["closed", "closed"]


def test_a_branch_point_curve_under_a_symmetry():
    """Two coupled cells. The symmetric state x = y has a = x**3 - x, and breaks where 1 - 3 x**2 = 2 b."""
    problem = system(
        lambda x, y, a, b: [a + x - x**3 + b * (y - x), a + y - y**3 + b * (x - y)],
        [-1.5, -1.5],
        {"a": -1.875, "b": 0.1},
    )
    curve = ct.track_point(
        problem, ct.trace_branch(problem, "a", BOX).points("branch_point")[0], "b", {"b": (0.05, 0.45)}
    )
    x = curve.states[:, 0]
    assert curve.states[:, 1] == approx(x) and 1 - 3 * x**2 == approx(2 * curve["b"], abs=1e-9)
    assert curve["a"] == approx(x**3 - x, abs=1e-9) and reasons(curve) == ["bound", "bound"]


def test_a_fold_curve_that_merges_with_a_pitchfork_does_not_stall():
    problem = system(lambda x, a, b: [x * (a + b * x * x - x**4)], [0], {"a": -2, "b": 1})
    curve = ct.track_point(problem, first(problem, "fold"), "b", BOX)
    assert curve["a"] == approx(-(curve["b"] ** 2) / 4, abs=1e-9) and curve["b"].min() < 1e-2


def test_bogdanov_takens_from_both_curves():
    problem = system(lambda x, y, a, b: [y, a + b * x + x * x - x * y], [-0.5, 0], {"a": -0.75, "b": -1})
    hopfs, folds = (ct.track_point(problem, first(problem, kind), "b", BOX) for kind in ("hopf", "fold"))
    assert places(hopfs, "bogdanov_takens") == places(hopfs, None) == [approx([0, 0], abs=1e-9)]
    assert places(folds, None) == [approx([0, 0], abs=1e-9)]
    assert hopfs.ends[1].point.kind == "bogdanov_takens" and hopfs["b"].max() < 1e-9
    assert ct.solutions_at(problem, hopfs, "b", -0.01)[0]["frequency"] == approx(0.1)


def test_zero_hopf_from_both_curves():
    def equations(x, y, z, a, b):
        return [a + x * x + y * y + z * z, (b + x) * y - z, y + (b + x) * z]

    problem = system(equations, [-1, 0, 0], {"a": -1, "b": 0.5})
    for kind in ("fold", "hopf"):
        curve = ct.track_point(problem, first(problem, kind), "b", {"a": (-2, 2), "b": (-1, 1)})
        assert [point.kind for point in curve.points()] == ["zero_hopf"]
        assert places(curve, "zero_hopf") == [approx([0, 0], abs=1e-9)]


def test_generalized_hopf():
    def equations(x, y, a, b):
        rate = a - b * b + (np.exp(b) - 2) * np.sin(x * x + y * y)
        return [rate * x - y, x + rate * y]

    problem = system(equations, [0, 0], {"a": -1, "b": 0})
    assert places(ct.track_point(problem, first(problem, "hopf"), "b", BOX), None) == [
        approx([np.log(2) ** 2, np.log(2)], abs=1e-8)
    ]


def test_an_event_curve_with_an_event_of_its_own():
    event = ct.Event(lambda u, p: u[0] - 1, on_curve={"half": ct.Event(lambda u, p: p["a"] - 0.5, stop=True)})
    problem = system(lambda x, a, b: [a + b * x - x**3], [0.5], {"a": 0.625, "b": -1}, events={"one": event})
    curve = ct.track_point(problem, first(problem, "one", bounds={"a": (0, 3)}), "b", BOX | {"a": (0, 3)})
    assert curve["a"] + curve["b"] == approx(1, abs=1e-10) and curve.ends[1].point["b"] == approx(0.5, abs=1e-10)


def gelfand(n):
    def source(u, p):
        return p["load"] * np.exp(u / (1 + p["e"] * u))

    events = {"hot": lambda u, p: u.max() - 2}
    return semilinear(
        laplacian(n), source, lambda u, p: source(u, p) / (1 + p["e"] * u) ** 2, {"load": 0, "e": 0}, events=events
    )


def gelfand_cusp():
    """The load and e at which the load, as the first integral gives it in terms of the peak, has a flat inflection."""
    nodes, weights = np.polynomial.legendre.leggauss(40)
    nodes, weights = (nodes + 1) / 2, weights / 2

    def load(peak, e):
        u = peak * (1 - np.outer(nodes**2, nodes))
        return 8 * peak * (weights @ (np.exp(u / (1 + e * u)) @ weights) ** -0.5) ** 2

    def least_slope(e):
        return minimize_scalar(lambda peak: (load(peak + 1e-3, e) - load(peak - 1e-3, e)) / 2e-3, bounds=(3, 8))

    e = brentq(lambda e: least_slope(e).fun, 0.2, 0.26)
    return [load(least_slope(e).x, e), e]


def test_sparse_fold_and_event_curves_of_the_thermal_explosion():
    problem, bounds = gelfand(2001), {"load": (0, 20), "peak": (None, 8), "e": (0, 0.3)}
    branch = ct.trace_branch(problem, "load", bounds)
    folds = ct.track_point(problem, branch.points("fold")[0], "e", bounds)
    assert places(folds, "cusp") == [approx(gelfand_cusp(), abs=1e-5)] and set(folds.unstable) == {0}
    hot = ct.track_point(problem, branch.points("hot")[0], "e", bounds)
    assert hot["peak"] == approx(2, abs=1e-9) and reasons(hot) == ["bound", "bound"]
    assert hot.work.residuals < 30 * len(hot)


def test_a_sparse_branch_point_curve():
    source, slope = (lambda u, p: (p["a"] - p["b"] ** 2) * u - u**3), (lambda u, p: p["a"] - p["b"] ** 2 - 3 * u * u)
    problem, bounds = semilinear(laplacian(500), source, slope, {"a": 0, "b": 0}), {"a": (0, 50), "b": (-5, 5)}
    curve = ct.track_point(problem, ct.trace_branch(problem, "a", bounds).points()[1], "b", bounds)
    assert curve["a"] - curve["b"] ** 2 == approx(eigenvalue(500, 2), abs=1e-8) and set(curve.unstable) == {1}


def test_a_sparse_hopf_curve():
    problem = brusselator(70)
    curve = ct.track_point(
        problem, ct.trace_branch(problem, "B", {"B": (3, 6)}).points()[0], "A", {"A": (1, 3)}, max_step=0.1
    )
    assert curve["B"] == approx(1 + curve["A"] ** 2 + 0.03 * eigenvalue(70, 1), abs=1e-8) and not curve.points()
