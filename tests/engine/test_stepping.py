"""Single branches: their shape, their ends, and stepping by hand."""

import math
import pickle
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import continuation as ct
from continuation._curve.corrector import TOLERANCE, correct, parameter_row
from continuation._curve.sample import TINY, Rejected
from continuation._linalg.linearization import Linearization
from continuation._options import Options
from continuation._stepping import stepper as stepping
from continuation._stepping.first_sample import first_sample
from continuation._stepping.predictor import Prediction, Target
from continuation._stepping.recovery import CAREFUL, ROUTINE, Recovery
from continuation._stepping.remeshing import transferred
from continuation._stepping.stepper import COSTLY_TOLERANCE, REFINED, Stepper
from textbook import bratu, located, reasons, scalar, system
from unscaled import calls_of, curve_of, sample_on

UNIT = {"p": (-1, 1)}
FOLD = 2 / math.sqrt(27)  # of p + x - x**3


def s_curve(**options):
    return scalar(lambda x, p: p + x - x**3, -1.2, -0.528, **options)


def test_a_branch_is_smooth_ordered_and_lands_on_its_bounds():
    branch = ct.trace_branch(s_curve(), "p", UNIT)
    x, p = branch["x"], branch["p"]
    assert (p[0], p[-1]) == (-1, 1) and len(branch) >= 30
    assert np.abs(p + x - x**3).max() < 1e-11 and (np.diff(x) > 0).all()
    middle = (x[1:] + x[:-1]) / 2
    assert np.abs((p[1:] + p[:-1]) / 2 + middle - middle**3).max() < 0.005 * np.ptp(p)  # the chords hug the curve
    assert (branch.unstable == (x**2 < 1 / 3 - 1e-9)).all() and (branch.states[:, 0] == x).all()
    assert [(fold["p"], fold["x"]) for fold in branch.points("fold")] == [
        approx((FOLD, -(3**-0.5)), abs=1e-10),
        approx((-FOLD, 3**-0.5), abs=1e-10),
    ]


def test_it_lands_exactly_on_the_first_measure_bound_that_it_meets():
    problem = s_curve(measures={"x": lambda u, p: u[0], "cube": lambda u, p: u[0] ** 3})
    branch = ct.trace_branch(problem, "p", {"x": (-1.25, 0.2), "cube": (None, 0.199**3)})
    assert branch["x"][0] == -1.25 and branch["cube"][-1] == 0.199**3
    assert branch.states[[0, -1], 0] == approx([-1.25, 0.199], abs=1e-11)
    assert "cube" in branch.ends[1].message


@pytest.mark.parametrize("state, parameter, equation", [(1e-9, 1e8, 1e12), (1e7, 1e-6, 1e-10), (-3e3, 1.0, -1e5)])
def test_units_do_not_change_the_diagram(state, parameter, equation):
    problem = scalar(lambda x, p: equation * (p / parameter + x / state - (x / state) ** 3), 0, 0)
    branch = ct.trace_branch(problem, "p", {"p": (-parameter, parameter)})
    assert located(branch, "fold") == approx([-FOLD * parameter, FOLD * parameter], rel=1e-10)
    assert 30 < len(branch) < 130


@pytest.mark.parametrize("unit", [1e-15, 1e15])
def test_a_linear_unknown_that_starts_at_zero_is_scaled_by_its_motion(unit):
    def rows(unit):
        return len(ct.trace_branch(scalar(lambda x, p: unit * math.sin(9 * p) - x, 0, 0), "p", {"p": (0, 1)}))

    assert rows(unit) == rows(1.0)


def test_a_start_beside_the_end_of_a_parameters_domain_is_scaled_all_the_same():
    problem = scalar(lambda x, p: p - 0.99 + 1e12 * x - (1e12 * x) ** 3 + 0 * math.sqrt(1 - p), 0, 0.99)
    with pytest.warns(ct.ContinuationWarning, match="domain"):
        assert located(ct.trace_branch(problem, "p", {"p": (-1, 2)}), "fold") == approx([0.99 - FOLD], abs=1e-10)


def test_an_unknown_that_falls_by_orders_without_a_matrix():
    problem = scalar(lambda x, p: np.exp(-p) - x, 1, 0, stability=None, preconditioner=lambda u, p: lambda v: v)
    branch = ct.trace_branch(problem, "p", {"p": (0, 12)})
    assert branch["x"] == approx(np.exp(-branch["p"]), rel=1e-7)


def test_small_features_far_from_the_origin():
    problem = scalar(lambda x, p: (p - 1e3) + (x - 1e5) - (x - 1e5) ** 3, 1e5 - 1.3, 999.1)
    assert located(ct.trace_branch(problem, "p", {"p": (999, 1001)}), "fold") == approx(
        [1e3 - FOLD, 1e3 + FOLD], abs=1e-9
    )


def test_bounds_that_are_far_too_wide():
    branch = ct.trace_branch(scalar(lambda x, p: p - x * np.exp(-x), 0, 0), "p", {"p": (0, 1e5), "x": (None, 10)})
    assert located(branch, "fold") == approx([1 / math.e], abs=1e-10)


@pytest.mark.parametrize(
    "equation, exact", [(lambda x, p: np.log(x) - 20 * p, -18), (lambda x, p: x - np.exp(-40 * p), 36)]
)
def test_a_state_that_changes_by_many_orders_of_magnitude(equation, exact):
    problem = scalar(equation, 1, 0)
    branch = ct.trace_branch(problem, "p", {"p": (-1, 0)})
    assert reasons(branch) == ["bound", "bound"]
    assert [math.log(point["x"]) for point in ct.solutions_at(problem, branch, "p", -0.9)] == approx([exact], abs=1e-8)


@pytest.mark.parametrize("bounds", [(-2, 2), (-1, 1)])
@pytest.mark.parametrize("x, p", [(1, 0), (0, 1)])
def test_a_loop_closes_even_from_a_fold_or_between_bounds_that_touch_it(x, p, bounds):
    branch = ct.trace_branch(scalar(lambda x, p: x * x + p * p - 1, x, p), "p", {"p": bounds})
    assert reasons(branch) == ["closed", "closed"] and located(branch, "fold") == approx([-1, 1], abs=1e-12)
    assert abs(np.diff(np.unwrap(np.arctan2(branch["x"], branch["p"]))).sum()) == approx(2 * math.pi)


def test_a_spiral_that_passes_close_to_its_start_does_not_close():
    problem = system(lambda x, z, p: [x - np.sin(z * 1e4), p - np.cos(z * 1e4)], [0.8415, 1e-4], {"p": 0.5403})
    problem.measures["z"] = lambda u, p: u[1]
    assert len(ct.trace_branch(problem, "p", {"p": (-2, 2), "z": (5e-5, 2e-3)}).points("fold")) == 6


@pytest.mark.parametrize("equation, folds", [(lambda x, p: p - x**3, []), (lambda x, p: p - x**4, [0])])
@pytest.mark.parametrize("x", [0, -0.9])
def test_flat_points(equation, folds, x):
    branch = ct.trace_branch(scalar(equation, x, -equation(x, 0)), "p", UNIT)
    assert located(branch, "fold") == approx(folds, abs=1e-10) and reasons(branch) == ["bound", "bound"]


def test_a_corner_is_passed():
    branch = ct.trace_branch(scalar(lambda x, p: p - x - 2 * abs(x) / 3, -0.3, -0.1), "p", UNIT)
    assert branch["x"][[0, -1]] == approx([-3, 0.6])


@pytest.mark.parametrize("gap", [1e-4, 1e-8, 1e-12])
def test_no_jump_across_a_narrow_gap(gap):
    diagram = ct.trace_diagram(scalar(lambda x, p: p * x - x * x - gap, 0, -0.9), "p", UNIT)
    assert [point.kind for point in diagram.points()] == ["fold"]
    assert located(diagram, "fold") == approx([-2 * math.sqrt(gap)], rel=1e-6)


def test_events_are_located_even_in_close_pairs_and_can_stop_a_branch():
    events = {
        "pair": lambda u, p: 1e7 * (u[0] - 0.2) * (u[0] - 0.2001),
        "pole": lambda u, p: 1 / (u[0] + 0.3),
        "right": ct.Event(lambda u, p: u[0] ** 2 - 0.49, where=lambda u, p: u[0] > 0),
        "noise": lambda u, p: (u[0] + 0.1) - u[0] - 0.1,
        "last": ct.Event(lambda u, p: u[0] - 1, stop=True),
    }
    branch = ct.trace_branch(s_curve(events=events), "p", UNIT)
    found = [(point.kind, point["x"]) for point in branch.points() if point.kind not in ("fold", "noise")]
    assert found == [
        ("pair", approx(0.2, abs=1e-10)),
        ("pair", approx(0.2001, abs=1e-10)),
        ("right", approx(0.7, abs=1e-10)),
        ("last", approx(1, abs=1e-10)),
    ]
    assert branch.ends[1].reason == "event" and len(branch) < 600


def test_invalid_parts_are_marked_from_a_located_point():
    branch = ct.trace_branch(s_curve(valid=lambda u, p: 0.25 - u[0]), "p", UNIT)
    assert located(branch, "validity_limit", "x") == approx([0.25], abs=1e-10)
    assert (branch.valid == (branch["x"] < 0.25 + 1e-9)).all() and branch["p"][-1] == 1


def test_a_branch_ends_where_its_states_stop_being_admissible():
    branch = ct.trace_branch(s_curve(admissible=lambda u, p: u[0] < 0.1), "p", UNIT)
    assert branch.ends[1].reason == "inadmissible" and 0.1 - 1e-8 < branch["x"][-1] < 0.1


def test_the_edge_of_the_domain_ends_a_branch_with_a_warning():
    with pytest.warns(ct.ContinuationWarning, match="domain"):
        branch = ct.trace_branch(scalar(lambda x, p: x - (0.5 - p) ** 1.5, 0.35, 0), "p", UNIT)
    assert branch.ends[1].reason == "domain" and branch["p"][-1] == approx(0.5, abs=1e-6)


@pytest.mark.parametrize("equation", [lambda x, p: (p - 0.5) * x - 1, lambda x, p: p - 0.5 * np.tanh(x + 2)])
def test_a_branch_to_infinity_stops_and_warns(equation):
    with pytest.warns(ct.ContinuationWarning, match="max_growth=1e\\+06"):
        branch = ct.trace_branch(scalar(equation, -2, 0), "p", UNIT, max_growth=1e6)
    assert branch.ends[1].reason == "unbounded" and not branch.points()


def test_an_endless_branch_stops_and_warns():
    with pytest.warns(ct.ContinuationWarning, match="max_steps=50"):
        branch = ct.trace_branch(scalar(lambda x, p: p - 0.5 * np.sin(x), 0, 0), "p", UNIT, max_steps=50)
    assert reasons(branch) == ["max_steps", "max_steps"] and len(branch) == 101 + len(branch.points())


def test_stepping_by_hand_is_lazy_and_says_why_it_ended():
    calls = []
    problem = scalar(lambda x, p: calls.append(p) or p + x - x**3, -1.2, -0.528)
    walk = ct.steps(problem, "p", UNIT)
    first = list(islice(walk, 3))
    assert first[0]["p"] == -0.528 and max(calls) < -0.3 and walk.end is None
    assert [point["p"] for point in walk if point.kind == "fold"] == approx([FOLD, -FOLD])
    assert walk.end.reason == "bound" and walk.end.point["p"] == 1
    assert [point["p"] for point in ct.steps(problem, "p", UNIT, direction=-1)][-1] == -1


def test_a_smaller_max_step_gives_a_finer_curve():
    assert np.abs(np.diff(ct.trace_branch(s_curve(), "p", UNIT, max_step=0.005)["p"])).max() < 0.014


def test_results_are_plain_data_and_count_their_work():
    calls = []
    branch = ct.trace_branch(scalar(lambda x, p: calls.append(p) or p + x - x**3, 0, 0), "p", UNIT)
    assert branch.work.residuals == len(calls) and len(branch) <= branch.work.jacobians <= branch.work.factorizations
    assert located(pickle.loads(pickle.dumps(branch)), "fold") == approx([-FOLD, FOLD])


def test_a_residual_may_change_its_argument_and_reuse_its_output():
    out = np.empty(1)

    def residual(u, p):
        out[:] = p["p"] + u - u**3
        u[:] = 99
        return out

    assert located(ct.trace_branch(ct.Problem(residual, 0, {"p": 0}), "p", UNIT), "fold") == approx([-FOLD, FOLD])


def test_solve_converges_from_a_poor_guess():
    point = ct.solve(scalar(lambda x, p: np.arctan(x - p), 30, 2))
    assert point["x"] == approx(2, abs=1e-12) and point.unstable == 1


def test_a_branch_that_tends_to_the_bound_that_it_began_on_ends_there():
    branch = ct.trace_branch(scalar(lambda x, p: p * np.exp(x) - x, 0, 0), "p", {"p": (0, 4)})
    assert reasons(branch) == ["bound"] * 2 and located(branch, "fold") == approx([1 / math.e]) and len(branch) < 100


def test_no_step_moves_a_bounded_measure_by_much_of_its_range():
    problem = scalar(lambda x, p: p - x, 0, 0, measures={"steep": lambda u, p: np.tanh(30 * u[0])})
    branch = ct.trace_branch(problem, "p", {"p": (0, 9), "steep": (0, 0.9)})
    assert len(branch) > 25 and np.diff(branch["steep"]).max() < 0.1


def test_a_loop_ends_on_the_very_numbers_that_it_began_with():
    def residual(u, p):
        return np.append(np.exp(u[0] ** 2 + p["p"] ** 2) - 3, np.sinh(u[1:]) - u[:-1] - p["p"])

    branch = ct.trace_branch(ct.Problem(residual, np.ones(20), {"p": 0.1}), "p", {"p": (-2, 2)})
    assert reasons(branch) == ["closed"] * 2 and (branch.states[0] == branch.states[-1]).all()


def test_a_bound_is_met_to_the_last_bit_by_a_solver_that_rounds(monkeypatch):
    solve = Linearization.solve
    monkeypatch.setattr(Linearization, "solve", lambda *arguments: solve(*arguments) - 1e-30)
    assert ct.trace_branch(scalar(lambda x, p: np.exp(p) - x, 2, 0.7), "p", {"p": (0, 1)})["p"][0] == 0


@pytest.mark.parametrize("fineness, fits", [(None, 48 // ROUTINE), (np.ones(2), 48 // CAREFUL)])
def test_differences_that_had_to_be_shortened_are_fitted_more_often(fineness, fits):
    fitted, recovery = [], Recovery()
    for _ in range(48):
        recovery.after_step(SimpleNamespace(fineness=fineness, calibrate=fitted.append), None)
    assert len(fitted) == fits


def test_a_short_step_has_as_good_a_tangent_for_its_length():
    """On this circle the tangent predictor is off by 5e-7, which is within the usual tolerance."""
    curve = curve_of(scalar(lambda x, p: x * x + p * p - 1e-4, 0.01, 0))
    stepper = Stepper(curve, sample_on(curve, 0.01, 0), 1e-4, Options(), [])
    stepper.control = stepper.control._replace(error=0.0)
    (sample,) = stepper.advance()
    assert sample.tangent @ sample.x / 0.01 == approx(0, abs=1e-10)


def test_a_large_smooth_branch_takes_one_factorization_for_each_step():
    branch = ct.trace_branch(bratu(100), "load", {"load": (0, 3)})
    assert branch.work.jacobians <= len(branch) + 5  # the start's, and one more on the bound


def test_attempts_get_shorter_even_if_the_predictor_lengthens_them(monkeypatch):
    """Secants toward a bound can, where the branch turns just before it."""
    lengths = []

    def lengthened(curve, here, behind, length, targets):
        lengths.append(length)
        assert len(lengths) < 100
        return Prediction(here.x + 50, parameter_row(here.x), 10 * length)

    curve = curve_of(scalar(lambda x, p: x**3 + x - p, 0, 0))
    monkeypatch.setattr("continuation._stepping.stepper.predict", lengthened)
    stepper = Stepper(curve, sample_on(curve, 0, 0), 0.1, Options(), [])
    assert stepper.advance() == [] and stepper.ending[0] == "stalled"


def test_a_step_that_the_mesh_does_not_resolve_is_taken_again(monkeypatch):
    curve, verdicts = curve_of(scalar(lambda x, p: p - x, 0, 0)), [True, False]
    monkeypatch.setattr(curve, "resolves", lambda sample: verdicts.pop())
    adapted = calls_of(monkeypatch, curve, "adapt")
    (sample,) = Stepper(curve, sample_on(curve, 0, 0), 0.1, Options(), []).advance()
    assert len(adapted) == 1 and np.linalg.norm(sample.x) == approx(0.1 * REFINED)


@pytest.mark.parametrize("zeros", [[2e-5, 3e-5], [1e-4, 1.2e-4]])
def test_a_pair_of_events_within_the_first_step(zeros):
    problem = scalar(lambda x, p: p - x, 0, 0, events={"pair": lambda u, p: np.prod(u[0] - np.array(zeros))})
    assert located(ct.trace_branch(problem, "p", {"p": (0, 1)}), "pair") == approx(zeros, abs=1e-10)


def toward(curve, x, p, **options):
    """A stepper from the origin, with a target at (x, p)."""
    sample = sample_on(curve, x, p)
    target = Target(curve.point(sample, sample.tangent), 1)
    return Stepper(curve, sample_on(curve, 0, 0), 0.1, Options(**options), [target])


@pytest.mark.parametrize("aside, stop, arrives", [(0, 1, True), (1e-3, 1, False), (0, 0.02, False)])
def test_a_step_arrives_only_if_it_finds_the_target_and_nothing_ends_it_before(aside, stop, arrives):
    events = {"stop": ct.Event(lambda u, p: u[0] - stop, stop=True)}
    stepper = toward(curve_of(scalar(lambda x, p: p - x, 0, 0, events=events)), 0.05 + aside, 0.05)
    stepper.advance()
    assert (stepper.arrival is not None) == arrives


def test_an_arrival_by_the_last_allowed_step_is_no_ending():
    stepper = toward(curve_of(scalar(lambda x, p: p - x, 0, 0)), 0.05, 0.05, max_steps=1)
    assert stepper.advance() and stepper.arrival and not stepper.ending


def test_a_rejected_step_onto_a_bound_is_not_tried_again(monkeypatch):
    curve, tried = curve_of(scalar(lambda x, p: p - x, 0, 0), (-9, 1e-3)), []

    def reject_once(prediction):
        tried.append(prediction.length)
        if len(tried) == 1:
            raise Rejected("once")
        return []

    monkeypatch.setattr(stepper := Stepper(curve, sample_on(curve, 0, 0), 0.1, Options(), []), "_attempt", reject_once)
    stepper.advance()
    assert tried == approx([math.sqrt(2e-6), math.sqrt(2e-6) / 2])


def test_the_last_step_is_measured_again_in_a_new_norm():
    curve = curve_of(scalar(lambda x, p: 9 * p - x, 0, 0))
    stepper = Stepper(curve, sample_on(curve, 0, 0), 0.2, Options(), [])
    while curve.metric.scale[0] == 1:
        stepper.advance()
    assert stepper.behind.length == approx(curve.metric.norm(stepper.behind.chord))


def test_a_sliver_of_a_step_leaves_the_stride_of_the_one_before():
    curve = curve_of(scalar(lambda x, p: p - x, 0, 0), (-9, 0.1 / math.sqrt(2) + 1e-6))
    stepper = Stepper(curve, sample_on(curve, 0, 0), 0.1, Options(), [])
    assert stepper.advance() and stepper.advance() and stepper.ending and stepper.stride == approx(0.1)


def test_an_end_that_has_no_point_of_its_own_adds_no_row():
    with pytest.warns(ct.ContinuationWarning, match="math domain error"):
        branch = ct.trace_branch(scalar(lambda x, p: math.acos(p) * 0 + p - x, 0, 0), "p", {"p": (0, 2)})
    assert "domain" in reasons(branch) and (np.diff(branch["p"]) > 0).all()


def test_a_change_of_mesh_moves_the_test_functions_and_keeps_their_signs():
    source, curve = (
        curve_of(scalar(lambda x, p: p - x, 0, 0, events={"far": lambda u, p: 1 + u[0], "near": lambda u, p: u[0]}))
        for _ in range(2)
    )
    sample = sample_on(source, 1e-3, 1e-3)
    sample.tests[2] = -1e-9
    assert transferred(sample, source, curve).tests[1:] == [approx(1.001), -TINY]


def corrections(monkeypatch, stepper):
    """The options of each run of the corrector, in all the steps that are left."""
    seen = []
    monkeypatch.setattr(
        stepping, "correct", lambda *given, **options: seen.append(options) or correct(*given, **options)
    )
    while not stepper.ending:
        stepper.control = stepper.control._replace(error=math.inf)
        stepper.advance()
    return seen


@pytest.mark.parametrize("size, tolerance", [(1, TOLERANCE), (50, COSTLY_TOLERANCE)])
def test_the_corrector_is_spared_work_where_factors_are_dear_but_not_on_a_bound(monkeypatch, size, tolerance):
    curve = curve_of(ct.Problem(lambda u, p: np.exp(3 * p["p"]) - 1 - u, np.zeros(size), {"p": 0}), (-9, 0.5))
    seen = corrections(monkeypatch, Stepper(curve, sample_on(curve, 0, 0), 0.2, Options(), []))
    assert max(options["tolerance"] for options in seen) == tolerance
    assert not isinstance(seen[-1]["first"], Linearization)
    assert isinstance(seen[0]["first"], Linearization) == (size > 1)


def test_the_first_step_is_not_blamed_for_what_its_tangent_missed():
    curve = curve_of(scalar(lambda x, p: p * p - x, 0, 0))
    (stepper := Stepper(curve, sample_on(curve, 0, 0), 0.01, Options(), [])).advance()
    assert stepper.control.length == approx(0.01 * stepper.controller.most_growth)


def test_a_corner_is_looked_for_only_after_the_first_failures(monkeypatch):
    curve = curve_of(scalar(lambda x, p: p - x if p <= 0 else np.nan, 0, 0))
    searches, stepper = (
        calls_of(monkeypatch, stepping, "find_corner"),
        Stepper(curve, sample_on(curve, 0, 0), 0.1, Options(), []),
    )
    assert not stepper.advance() and len(searches) == 2 < curve.layout.work.rejected_steps


def test_a_start_is_moved_off_a_turn_only_where_that_is_a_fold():
    curve, x, heading = curve_of(scalar(lambda x, p: p - x * x, 0, 0)), np.zeros(2), np.array([1.0, 0])
    assert first_sample(curve, x, heading).x[0] > 1e-3
    curve.test_functions, plain = [], curve.sample_along(x, heading)
    jacobians = curve.layout.work.jacobians
    assert not first_sample(curve, x, heading, plain).x.any() and curve.layout.work.jacobians == jacobians + 2
