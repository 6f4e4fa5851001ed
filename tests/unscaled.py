"""Curves whose norm is the plain one, so that the engine's parts can be tested alone on known geometry."""

import numpy as np

from continuation._curve.corrector import parameter_row
from continuation._curve.segment import Segment
from continuation._equilibria.curve import EquilibriumCurve
from continuation._equilibria.model import Model
from continuation._results import Work


def curve_of(problem, bounds=(-9, 9)):
    """Its free parameter is p, and every scale is one."""
    model = Model(problem, problem.parameters, ("p",), {"p": bounds}, Work())
    return EquilibriumCurve(model, np.ones(model.size + 1), model.pack(problem.start, model.fixed))


def sample_on(curve, state, p):
    """At a solution, heading toward a larger p."""
    x = np.append(np.broadcast_to(state, curve.size), float(p))
    return curve.assess(curve.sample_along(x, parameter_row(x)), None)


def step_on(curve, solution, first, last):
    """Between two values of p, given the state as a function of p."""
    return Segment(curve, *(sample_on(curve, solution(p), p) for p in (first, last)))


def calls_of(monkeypatch, owner, name):
    """A list that gains the arguments of each call."""
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments, **more: calls.append(arguments) or function(*arguments, **more))
    return calls
