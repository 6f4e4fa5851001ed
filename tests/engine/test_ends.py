"""How a branch ends at a bound, at a corner, or for want of progress."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

import continuation as ct
from continuation._curve.corrector import DIVERGED
from continuation._curve.sample import Ended
from continuation._diagrams.equilibria import Equilibria
from continuation._options import Options
from continuation._stepping.bounds import admits, cut
from continuation._stepping.termination import SHARE, Termination
from textbook import located, reasons, scalar, system
from unscaled import calls_of, curve_of, sample_on

UNIT = {"p": (-1, 1)}


@pytest.mark.parametrize("power", [2, 4])
def test_a_branch_that_is_singular_at_its_bound_ends_there_in_silence(power):
    branch = ct.trace_branch(scalar(lambda x, p: p ** (1 / power) - x, 1, 1), "p", {"p": (0, 1)})
    assert reasons(branch) == ["bound", "bound"] and branch["p"].min() < 1e-9
    assert branch["x"] ** power == approx(branch["p"], abs=1e-10)


def test_a_stall_on_the_bound_that_a_branch_starts_from_is_no_arrival():
    problem = scalar(lambda x, p: p - x - x**3, 0, 0, jacobian=lambda u, p: 1.0)
    with pytest.warns(ct.ContinuationWarning, match="check_jacobian"):
        assert reasons(ct.trace_branch(problem, "p", {"p": (0, 1)})) == ["bound", "stalled"]


def test_a_parameter_that_goes_to_infinity_stops_the_branch():
    with pytest.warns(ct.ContinuationWarning, match="infinity"):
        branch = ct.trace_branch(scalar(lambda x, p: np.tanh(p) - x, 0, 0), "p", {"p": (0, None)})
    assert branch.ends[1].reason == "unbounded" and len(branch) < 300


def test_an_open_bound_leaves_enough_rows_for_a_straight_branch():
    branch = ct.trace_branch(
        scalar(lambda x, p: 1 - x, 1, 1, measures={"q": lambda u, p: p["p"]}), "p", {"q": (0, None), "p": (None, 2)}
    )
    assert np.diff(branch["p"]).max() < 0.22


def test_steps_that_stay_minute_end_a_branch_long_before_max_steps():
    with pytest.warns(ct.ContinuationWarning, match="minute"):
        branch = ct.trace_branch(scalar(lambda x, p: 1e-4 * np.sin(1e5 * p) + p - x, 0, 0), "p", {"p": (0, 1)})
    assert len(branch) < 300


def test_a_branch_stalls_aloud_at_a_cusp_of_its_own():
    with pytest.warns(ct.ContinuationWarning, match="stalled"):
        branch = ct.trace_branch(scalar(lambda x, p: x * x - p**3, 1, 1, stability=None), "p", UNIT)
    assert branch["p"].min() < 1e-3


def test_a_fold_curve_stalls_aloud_where_the_residual_jumps():
    problem = system(lambda x, a, b: [x * x - a + (b > 0.5)], [1], {"a": 1, "b": 0})
    fold = ct.trace_branch(problem, "a", {"a": (-2, 2)}).points("fold")[0]
    with pytest.warns(ct.ContinuationWarning, match="stalled"):
        assert ct.track_point(problem, fold, "b", {"a": (-2, 2), "b": (0, 1)})["b"].max() == approx(0.5, abs=1e-3)


def test_a_fold_curve_ends_where_it_has_a_cusp_of_its_own():
    problem, bounds = system(lambda x, a, b: [x * x + a * a - b**3], [1], {"a": 0, "b": 1}), {"a": (-2, 2)}
    fold = ct.trace_branch(problem, "a", bounds).points("fold")[0]
    curve = ct.track_point(problem, fold, "b", bounds | {"b": (-1, 2)})
    assert reasons(curve) == ["bound", "degenerate"] and curve["b"].min() < 1e-3
    assert curve["a"] ** 2 == approx(curve["b"] ** 3, abs=1e-9)


@pytest.mark.parametrize(
    "options, bounds, reason",
    [({}, {"x": (0.3, None)}, "bound"), ({"admissible": lambda u, p: u[0] >= 0.3}, {}, "inadmissible")],
)
def test_a_start_on_the_edge_is_not_repeated(options, bounds, reason):
    branch = ct.trace_branch(scalar(lambda x, p: p - x**3, 0.3, 0.3**3, **options), "p", UNIT | bounds)
    assert branch.ends[0].reason == reason and branch["x"][0] == approx(0.3) and np.diff(branch["x"]).min() > 1e-6


def test_a_bounded_measure_that_jumps_costs_few_steps():
    problem = scalar(lambda x, p: p - x, -1, -1, measures={"sign": lambda u, p: np.sign(u[0] - 0.1)})
    assert (
        len(ct.trace_branch(problem, "p", UNIT | {"sign": (-1.5, 1.5)})) <= len(ct.trace_branch(problem, "p", UNIT)) + 2
    )


def tent(**options):
    """x = p up to the corner at p = 0, and x = -3 p from there on."""
    return scalar(lambda x, p: min(p, -3 * p) - x, -1, -1, **options)


@pytest.mark.parametrize("gap", [3e-4, 1e-5])
def test_a_bound_or_a_stop_just_before_a_corner(gap):
    stop = {"events": {"stop": ct.Event(lambda u, p: p["p"] + gap, stop=True)}}
    for options, bounds in [({}, {"p": (-1, -gap)}), ({}, UNIT | {"x": (None, -gap)}), (stop, UNIT)]:
        branch = ct.trace_branch(tent(**options), "p", bounds)
        assert branch["p"].max() == approx(-gap, abs=1e-9) and (np.diff(branch["p"]) > 0).all()


@pytest.mark.parametrize("x", [-1, 1])
def test_a_fold_at_a_corner_has_the_lesser_count_from_either_side(x):
    (fold,) = ct.trace_branch(scalar(lambda x, p: p - abs(x), x, 1), "p", UNIT).points()
    assert fold.kind == "fold" and fold.unstable == 0


def test_rates_that_jump_across_the_axis_at_a_corner_are_warned_of():
    def equations(x, y, z, p):
        growth = 0.5 if p > 0 else -0.5
        return [min(p, -3 * p) - x, growth * y - z, y + growth * z]

    with pytest.warns(ct.ContinuationWarning, match="jumps at a corner"):
        branch = ct.trace_branch(system(equations, [-1, 0, 0], {"p": -1}), "p", UNIT)
    assert not branch.points() and list(branch.unstable[[0, -1]]) == [0, 2]


def test_an_event_that_does_not_apply_leaves_a_corner_regular():
    event = ct.Event(lambda u, p: np.sign(p["p"] - 1e-11), where=lambda u, p: False)
    assert not ct.trace_branch(tent(events={"e": event}), "p", UNIT).points()


def test_a_curved_piece_on_either_side_of_a_corner():
    problem = scalar(
        lambda x, p: min(math.sin(5 * p), -40 * p + 900 * p * p) - x if p < 0.02 else -0.44 - 4 * (p - 0.02) - x,
        math.sin(-1),
        -0.2,
    )
    branch = ct.trace_branch(problem, "p", {"p": (-0.2, 0.2)})
    assert reasons(branch) == ["bound", "bound"] and np.abs(branch["p"]).min() < 1e-9 and not located(branch, "fold")


def test_a_loop_does_not_close_on_a_start_that_it_only_passes():
    """A helix, whose turns are far closer to each other than a step is long."""
    problem = system(
        lambda x, z, p: [x - math.cos(z), p - math.sin(z) - 1e-4 * z], [1, 0], {"p": 0}, stability=None, angles=[1]
    )
    with pytest.warns(ct.ContinuationWarning, match="max_steps"):
        branch = ct.trace_branch(problem, "p", {"p": (-2, 2)}, max_steps=150)
    assert np.ptp(branch.states[:, 1]) > 3 * math.tau


@pytest.mark.parametrize("k", [0.5, 1.7, 3])
def test_a_branch_point_on_the_edge_of_the_admissible_states_is_the_end(k):
    """The predator dies out where the prey's capacity p is 7/13."""

    def equations(x, y, p):
        return [x * (1 - x / p) - k * x * y / (1 + x), y * (2 * x / (1 + x) - 0.7 - 0.1 * k * y)]

    problem = system(equations, [1, 0.5], {"p": 1.5}, admissible=lambda u, p: (u >= 0).all())
    end = ct.trace_branch(problem, "p", {"p": (0.1, 1.6)}).ends[0]
    assert (end.reason, end.point.kind, end.point["p"]) == ("inadmissible", "branch_point", approx(7 / 13))


def test_a_branch_runs_along_a_measures_bound_whatever_the_rounding():
    measures = {"excess": lambda u, p: u[0] - np.cbrt(p["p"])}
    branch = ct.trace_branch(
        scalar(lambda x, p: p - x**3, 1, 1, measures=measures), "p", {"p": (0.5, 9), "excess": (0, 1)}
    )
    assert list(branch["p"][[0, -1]]) == [0.5, 9]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_branch_ends_at_either_bound_that_it_only_tends_to(sign):
    curve = curve_of(scalar(lambda x, p: p - sign * np.tanh(x), 0, 0), (-1, 1))
    here = curve.sample_along(np.array([16.0, sign * np.tanh(16)]), np.array([1.0, 0]))
    here.tangent = np.array([1.0, sign * 1e-13])
    termination = Termination(curve, here, Options(), 0)
    termination.after_step(curve, here, 0.1)
    termination.after_rejection(curve, here, "the branch turns sharply", last=False)
    with pytest.raises(Ended, match=f"p = {sign}"):
        termination.after_rejection(curve, here, DIVERGED, last=False)


@pytest.mark.parametrize("max_step, share", [(None, 2 * SHARE), (0.01, 0.01)])
def test_a_costly_branch_takes_longer_steps_once_it_can_be_plotted_unless_they_are_given(max_step, share):
    curve = curve_of(ct.Problem(lambda u, p: -u, np.zeros(3000), {"p": 0}, sparsity=sparse.eye_array(3000)), (0, 1))
    here = sample_on(curve, 0, 0.5)
    assert Termination(curve, here, Options(max_step=max_step), 100).longest_step(curve, here, None) == approx(share)


def test_folds_at_different_parameters_are_not_compared_in_full(monkeypatch):
    curves = calls_of(monkeypatch, Equilibria, "curve_at")
    branch = ct.trace_branch(scalar(lambda x, p: p - x - 2 * np.sin(x), 0, 0), "p", {"p": (-1, 20)})
    assert len(branch.points("fold")) == 6 and len(curves) == 1  # to set out the other way


def test_a_minute_positive_unknown_is_admitted_as_positive():
    curve = curve_of(scalar(lambda x, p: x - 1e-20, 1e-20, 0, admissible=lambda u, p: u[0] > 0))
    assert admits(curve, np.array([1e-20, 0])) and not admits(curve, np.array([-1e-20, 0]))


def test_a_row_that_is_just_inadmissible_is_cut():
    curve = curve_of(scalar(lambda x, p: p - x, 0, 0, admissible=lambda u, p: u[0] < 0.1 - 1e-6))
    (last,), ending = cut(curve, sample_on(curve, 0, 0), [sample_on(curve, 0.1, 0.1)])
    assert ending[0] == "inadmissible" and last.x[0] == approx(0.1 - 1e-6, abs=1e-9)


def test_a_bound_that_the_last_allowed_step_reaches_is_the_reason():
    problem, bounds = scalar(lambda x, p: p - x, 0, 0), {"p": (0, 1)}
    steps = len(ct.trace_branch(problem, "p", bounds)) - 1
    assert reasons(ct.trace_branch(problem, "p", bounds, max_steps=steps)) == ["bound", "bound"]


def test_a_step_round_a_corner_counts_toward_max_steps():
    problem = scalar(lambda x, p: p - x - 30 * max(x, 0), -1, -1)
    corner = int(np.abs(ct.trace_branch(problem, "p", UNIT)["p"]).argmin())
    with pytest.warns(ct.ContinuationWarning, match="max_steps"):
        assert ct.trace_branch(problem, "p", UNIT, max_steps=corner)["p"][-1] == approx(0, abs=1e-7)


def test_a_first_step_that_fails_beside_a_bound_has_not_reached_it():
    curve = curve_of(scalar(lambda x, p: p - x, 9, 9))
    termination = Termination(curve, here := sample_on(curve, 9, 9), Options(), 0)
    termination.after_rejection(curve, here, DIVERGED, last=True)
    termination.after_step(curve, here, 0.1)
    with pytest.raises(Ended):
        termination.after_rejection(curve, here, DIVERGED, last=True)
