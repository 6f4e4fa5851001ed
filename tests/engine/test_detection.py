"""Locating and counting the special points within one step."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import continuation as ct
from continuation._curve.sample import TINY, Rejected
from continuation._curve.segment import Segment
from continuation._detection.accounting import explained
from continuation._detection.branch_points import isolate
from continuation._detection.corners import find_corner
from continuation._detection.forecast import Forecast, forecast
from continuation._detection.pencil import Pencil
from continuation._detection.special_points import _count_modes, special_points
from continuation._stability.spectrum import Spectrum
from textbook import located, scalar, system
from unscaled import curve_of, sample_on, step_on


def line(**options):
    return curve_of(scalar(lambda x, p: p - x, 0, 0, **options))


def test_the_count_at_an_event_on_a_singular_point_explains_nothing_and_needs_no_explaining():
    step = step_on(curve := line(), lambda p: p, 0, 1)
    assert explained(curve, step.a, [replace(step.b, kind="event", spectrum=Spectrum(1)), step.b])
    assert not explained(curve, step.a, [replace(step.b, spectrum=Spectrum(1))])


def test_a_hopf_point_is_found_after_a_row_that_was_counted_without_rates():
    curve = curve_of(system(lambda x, y, p: [(p - 0.3) * x - y, x + (p - 0.3) * y], [0, 0], {"p": 0}))
    step = step_on(curve, lambda p: 0, 0, 0.4)
    step.a.spectrum = Spectrum(0)
    tried = curve.layout.work.jacobians
    assert [(point.kind, point.x[-1]) for point in special_points(step, None)] == [("hopf", approx(0.3))]
    assert curve.layout.work.jacobians - tried <= 3  # the real part is linear, so its first secant is exact


def test_an_event_that_has_no_value_beyond_a_stop_is_found_before_it():
    events = {"stop": ct.Event(lambda u, p: 0.8 - u[0], stop=True), "root": lambda u, p: np.sqrt(0.8 - u[0]) - 0.5}
    with np.errstate(invalid="ignore"):
        points = special_points(step_on(line(events=events), lambda p: p, 0, 1), None)
    assert [(point.kind, point.x[0]) for point in points] == [("root", approx(0.55)), ("stop", approx(0.8))]


@pytest.mark.parametrize("side", [1, -1])
def test_a_stop_on_a_fold_is_one_point_with_the_folds_count(side):
    stop = {"stop": ct.Event(lambda u, p: u[0] - 1e-8 * side, stop=True)}
    end = ct.trace_branch(scalar(lambda x, p: x * x - p, -side, 1, events=stop), "p", {"p": (-1, 2)}).points()
    assert [(point.kind, point.unstable) for point in end] == [("stop", 0)]


def counts_at(curve, solution, places, ends):
    """Of simple singular points at these values of p in [0, 1], between rows whose counts came without rates."""
    step = step_on(curve, solution, 0, 1)
    step.a.spectrum, step.b.spectrum = map(Spectrum, ends)
    points = [(p, replace(sample_on(curve, solution(p), p), critical=1)) for p in places]
    _count_modes(step, None, points)
    return [point.spectrum.unstable for _, point in points]


def test_modes_that_all_cross_the_same_way_are_counted_with_no_sample_between():
    curve = curve_of(system(lambda x, y, p: [(0.3 - p) * x, (0.6 - p) * y], [0, 0], {"p": 0}, stability="energy"))
    assert counts_at(curve, lambda p: 0, [0.3, 0.6], (0, 2)) == [0, 1]


def test_a_mode_that_grows_on_both_sides_is_left_out_of_the_count_between():
    curve = curve_of(system(lambda x, p: [-((p - 0.5) ** 2) * x], [0], {"p": 0}, stability="energy"))
    assert counts_at(curve, lambda p: 0, [0.5], (1, 1)) == [0]


def test_no_corner_is_sought_from_afar():
    here = sample_on(curve := curve_of(scalar(lambda x, p: x - abs(p), 0, 0)), 0.1, -0.1)
    assert find_corner(curve, here, 0.2) is None and curve.layout.work.jacobians == 1


@pytest.mark.parametrize("degrees", [20, 60, 80, 88, 90, 92, 100, 140, 170])
def test_a_corner_of_any_angle_is_located(degrees):
    half = np.radians(degrees) / 2
    curve = curve_of(scalar(lambda x, p: x - np.tan(half) * abs(p), 0, 0))
    here = sample_on(curve, 1e-3 * np.sin(half), -1e-3 * np.cos(half))
    first = find_corner(curve, here, 3e-3)[1]
    assert first.x == approx([0, 0], abs=1e-9) and first.tangent == approx([np.sin(half), np.cos(half)])


def test_the_noise_of_an_event_far_from_zero_is_seldom_measured():
    calls = []
    curve = line(events={"far": lambda u, p: calls.append(u) or u[0] + 10})
    for p in np.linspace(0, 1, 20):
        sample_on(curve, p, p)
    assert len(calls) == 21


def test_two_branches_that_only_come_close_have_no_branch_point():
    curve = curve_of(scalar(lambda x, p: x * (p - x) + 1e-8, 0, 0))
    step = step_on(curve, lambda p: -1e-8 / p, -0.1, 0.13)
    before = curve.layout.work.jacobians
    with pytest.raises(Rejected, match="no branch point"):
        isolate(step, Pencil(curve, step.a.linear, step.b.linear))
    assert curve.layout.work.jacobians - before < 20


def pitchfork(side, x):
    """Its side branch is p = side(x), on which y follows x. Differences of the coupling blur the Jacobian."""

    def follow(x):
        return x + np.sin(2 * x) ** 3 / 8

    def equations(x, y, p):
        return [x * (p - side(x)) + (y - follow(x)) * (1 + y * y) / 2, (follow(x) - y) * (4 + 3 * p + x * x)]

    return system(equations, [x, follow(x)], {"p": side(x)}, measures={"x": lambda u, p: u[0]})


@pytest.mark.parametrize("square", [0, 1e-5, 2e-4])
@pytest.mark.parametrize("start", [0.2, 0.45, 0.7, 0.9])
def test_a_flat_pitchfork_has_no_folds_and_stays_stable(square, start):
    problem = pitchfork(lambda x: square * x * x + x**4 / 2, start)
    branch = ct.trace_branch(problem, "p", {"p": (-1, 5), "x": (-1, 1)})
    assert [point.kind for point in branch.points()] == ["branch_point"] and not branch.unstable.any()


@pytest.mark.parametrize("start", [0.2, 0.45, 0.7, 0.9])
def test_the_true_folds_beside_a_flat_pitchfork_are_found(start):
    branch = ct.trace_branch(pitchfork(lambda x: x**4 - 8e-4 * x * x, start), "p", {"p": (-1, 5), "x": (-1, 1)})
    assert located(branch, "fold", "x") == approx([-0.02, 0.02], rel=1e-3)


@pytest.mark.parametrize("offset, lands, doubted", [(1e-12, False, False), (1e-7, False, True), (1e-7, True, False)])
def test_a_step_does_not_end_where_a_branch_point_blurs_its_tangent(offset, lands, doubted):
    curve = curve_of(scalar(lambda x, p: x * (p - x * x), 0, 0))
    a, b = (curve.assess(curve.sample_along(np.array([x, x * x]), np.array([1.0, 0])), None) for x in (-0.1, 1e-4))
    b.offset = offset
    seen = forecast(Segment(curve, a, b), None, Forecast(), lands=lands)
    assert (seen.doubt is not None) == doubted and (b.tests[0] == 0) == (offset > 1e-9)
    assert (seen.ahead < 1e-3) == (offset > 1e-9)


def test_a_sign_that_is_lost_stays_lost_in_another_norm():
    sample = sample_on(curve := curve_of(scalar(lambda x, p: p - x, 0, 0)), 0, 0)
    for lost in (0.0, TINY, -TINY):
        sample.tests = [lost]
        curve.reassess(sample, sample)
        assert sample.tests == [lost]


def test_a_mode_that_crosses_on_a_flat_branch_is_counted_at_once():
    problem = system(lambda x, y, p: [p - 1e-8 * x, (x - 0.3) * y - y**3], [0, 0], {"p": 0})
    step = Segment(curve := curve_of(problem), *(sample_on(curve, [x, 0], 1e-8 * x) for x in (0.29, 0.305)))
    with np.errstate(all="ignore"):
        (point,) = special_points(step, forecast(step, None, Forecast(), lands=False).pencil)
    assert point.x[0] == approx(0.3) and [side.spectrum.unstable for side in (step.a, step.b)] == [0, 1]
