"""The hard cases of data/cases.json, at default settings."""

import json
from pathlib import Path

import numpy as np
import pytest

import continuation as ct
from textbook import located

CASES = json.loads((Path(__file__).parents[2] / "data" / "cases.json").read_text())
FUNCTIONS = {name: getattr(np, name) for name in ("exp", "log", "sin", "cos", "sqrt", "tanh")}


def problem_of(case):
    names, parameter = list(case["equations"]), case["parameter"]
    formulas = [compile(formula, name, "eval") for name, formula in case["equations"].items()]
    low, high = case["bounds"][parameter]

    def residual(u, p):
        assert low <= p[parameter] <= high or "track" in case, "called outside the bounds"
        return [eval(formula, FUNCTIONS, p | dict(zip(names, u, strict=True))) for formula in formulas]

    measures = {name: lambda u, p, i=i: u[i] for i, name in enumerate(names)}
    return ct.Problem(residual, case["start"], case["params"], measures=measures, stability="dynamic")


def assert_points(result, name, bounds, expected):
    for kind, values in expected.items():
        assert located(result, kind, name) == pytest.approx(sorted(values), rel=0, abs=1e-9 * np.ptp(bounds[name])), (
            kind
        )


@pytest.mark.filterwarnings("ignore:.*reason 'domain'")
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_case(case):
    problem, name, bounds = problem_of(case), case["parameter"], case["bounds"]
    result = (ct.trace_diagram if case.get("diagram") else ct.trace_branch)(problem, name, bounds)
    assert_points(result, name, bounds, {"fold": [], "branch_point": [], "hopf": []} | case["expect"])
    for value, count in case.get("solutions", []):
        assert len(ct.solutions_at(problem, result, name, value)) == count
    if "ends" in case:
        assert [end.reason for end in result.ends] == [case["ends"]] * 2
    for track in case.get("track", []):
        point = min(result.points(track["kind"]), key=lambda point: abs(point[name] - track["near"]))
        curve = ct.track_point(problem, point, track["parameter"], track["bounds"])
        assert_points(curve, track["parameter"], track["bounds"], track["expect"])
