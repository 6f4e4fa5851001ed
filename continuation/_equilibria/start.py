"""From a user's guess to a converged first point: Newton's method, then the dynamics, then a homotopy."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from .._curve.corrector import parameter_row
from .._curve.newton import CONVERGED, newton
from .._curve.sample import Accuracy
from .._types import Array
from .conservation import ConservingCurve, find_laws
from .homotopy import homotopy_ends
from .model import Model
from .precision import warn_of_single_precision
from .relaxation import relax
from .scaling import guess_scale

VISIBLE = 1e-4  # of an equation's value: what moving an unknown by its scale must do, for differences to see it
ENLARGEMENTS = 6  # each by the inverse of that, which covers the units that people use
NEAR = 0.1  # a guess is near the solution if one Newton step leaves no more than this share of the way
FAR = 0.5  # and far from it if more than this share is left: the solution is then an accident of the iteration
BELOW_ZERO = 1e-9  # of its scale; a concentration less negative than this is zero
FALLEN = 1e-3  # at a solution, an equation is below this share of its size nearby, even in single precision
PATIENCE = 12  # Newton steps from a state on the way, after which going on is the better bet

Solved = tuple[Array, Any]  # a solution and its linearization


def converge(model: Model, varies: bool = True) -> tuple[ConservingCurve, Array, Any]:
    """Solve from the problem's start, and scale the curve to what is found there.

    Conservation laws must hold as the free parameter `varies`, or else only at its present value.
    """
    problem = model.problem
    guess = model.pack(problem.start, model.fixed)
    value = model.require_defined(guess)
    curve = ConservingCurve(model, np.zeros(len(guess)), guess)  # refuses a problem that is too large, before any work

    def unconverted(state: Array) -> Any:
        model.work.residuals += 1
        return problem.residual(state, model.parameters(guess))

    warn_of_single_precision(unconverted, problem.start)
    scale = guess_scale(model, guess)
    curve.laws = find_laws(model, guess, scale, varies)
    x, linear = _solved(curve, guess, scale, value)
    if curve.laws and ((x == 0) & (guess != 0)).any():  # the laws were sized by what has since died out
        guess, scale = x.copy(), guess_scale(model, x)
        curve.laws = find_laws(model, guess, scale, varies)
        x, linear = _solved(curve, guess, scale, model.residual(guess))
    # Far from its own scale, a slow leak can pass for a law.
    if curve.laws and len(laws := find_laws(model, x, curve.metric.known, varies) or ()) < len(curve.laws):
        curve.laws = laws.with_totals(guess) if laws else None
        x, linear = _solved(curve, guess, scale, value)
    return curve, x, linear


def _solved(curve: ConservingCurve, guess: Array, scale: Array, value: Array) -> Solved:
    curve.rescale(scale, guess)
    if value.any() and not curve.differences.matrix_free:
        _fit_to_guess(curve, guess, value)
    if (found := Search(curve, guess).best()) is None:
        given = curve.problem.jacobian is not None
        raise ValueError(
            "the start does not converge: neither Newton's method, nor following the dynamics, nor a homotopy found a "
            f"solution from it (the largest residual there is {np.abs(value).max():.3g}). Give a closer guess, or "
            "parameter values at which a solution is known" + given * "; a jacobian= can be tested by check_jacobian"
        )
    x, linear = found
    curve.fit_scale(x, linear, guess)
    if curve.metric.norm(linear.solve(curve.residual(x))) > CONVERGED:  # the guess's scale was too coarse
        x, linear = newton(curve, x) or found
        curve.fit_scale(x, linear, guess)
    return x, linear


def _fit_to_guess(curve: ConservingCurve, guess: Array, value: Array) -> None:
    """An unknown that enters linearly and starts near zero shows nothing of its size, except by its effect."""
    size, scale = curve.size, curve.metric.scale.copy()
    linear = curve.metric.known[:size] == np.abs(guess[:size])
    if (jacobian := curve.jacobian(guess, Accuracy.NORMAL)).precondition is not None:
        return
    terms = np.fmax(np.abs(value), abs(jacobian.matrix) @ np.where(linear, 0.0, scale[:size]))  # a solved one has some
    shares = np.divide(1.0, terms, out=np.zeros(size), where=value != 0)
    for _ in range(ENLARGEMENTS):
        effects = abs(jacobian.matrix).T @ shares * scale[:size]
        if not (faint := linear & (effects < VISIBLE)).any():
            break
        scale[:size][faint] /= VISIBLE
        curve.rescale(scale.copy(), guess)
        jacobian = curve.jacobian(guess, Accuracy.NORMAL)
    else:  # those that have no effect on an unsolved equation
        scale[:size][faint] *= VISIBLE**ENLARGEMENTS
        curve.rescale(scale, guess)
    if curve.differences.of_state:
        curve.fit_differences(guess, jacobian)


class Search:
    def __init__(self, curve: ConservingCurve, guess: Array) -> None:
        self.curve, self.guess, self.size = curve, guess, curve.size

    def best(self) -> Solved | None:
        """The first solution that is wanted; failing that the first admissible one, or else any."""
        others: list[Solved] = []
        for origin, found in self._attempts():
            if not (found and self._solves(x := self._cleared(found[0]))):
                continue
            positive = not self._negative(x) or (not others and self._is_near(self.guess, x, NEAR))
            if self.curve.admits(x) and positive and (not self._extinct(x) or self._is_near(origin, x, FAR)):
                return x, found[1]
            others.append((x, found[1]))
        return next((found for found in others if self.curve.admits(found[0])), others[0] if others else None)

    def _attempts(self) -> Iterator[tuple[Array, Solved | None]]:
        """Each with the state from which Newton's method set out."""
        curve, guess = self.curve, self.guess
        yield guess, newton(curve, guess)
        if curve.problem.stability != "dynamic":  # there may be no flow to follow, and full steps jump over ridges
            yield guess, newton(curve, guess, damped=False)
        for x in relax(curve, guess, self._allowed):
            yield x, newton(curve, x, steps=PATIENCE)
        yield guess, newton(curve, guess, damped=False)
        for x in homotopy_ends(curve, guess):
            yield x, newton(curve, x, steps=PATIENCE)

    def _solves(self, x: Array) -> bool:
        """Whether each equation is far smaller at x than it is elsewhere.

        A phase that has run away is so large that any update looks small beside it.
        """
        model, size = self.curve.model, self.size
        move = np.abs(self.curve.jitter) * np.copysign(np.maximum(self.curve.metric.scale, np.abs(x)), x)
        value, failing = np.abs(model.residual(x)), np.ones(size, bool)
        for place in (x + NEAR * move, x + NEAR * move * self.curve.jitter, self.guess):
            if not (failing := failing & (value > FALLEN * np.abs(model.residual(place)))).any():
                return True
        return False

    def _cleared(self, x: Array) -> Array:
        """Without what rounding has added: to an unknown that no equation determines, or to an extinct species."""
        curve, scale = self.curve, self.curve.metric.scale
        x = curve.nearest_copy(x, self.guess)
        if (free := np.abs(x - self.guess) * CONVERGED > scale).any():
            back = np.where(free, self.guess, x)
            x = back if np.array_equal(curve.residual(back), curve.residual(x)) else x
        return x if curve.admits(x) else np.where((x < 0) & (x > -CONVERGED * scale), 0.0, x)

    def _is_near(self, origin: Array, x: Array, share: float) -> bool:
        """Whether one Newton step leaves no more than this `share` of the way to x."""
        curve, row = self.curve, parameter_row(x, self.size)
        step = curve.linearize(origin, row, Accuracy.NORMAL).solve(curve.residual(origin))
        left, way, turned = origin - step - x, origin - x, self._turned(x)
        near = curve.metric.norm(left) <= share * curve.metric.norm(way) + CONVERGED
        return near and bool((np.abs(left) <= share * np.abs(way))[turned].all())

    def _extinct(self, x: Array) -> bool:
        """Whether a guess that is positive throughout has lost a species, as Newton's method readily makes it do."""
        state, guess = np.abs(x[: self.size]), self.guess[: self.size]
        return self.curve.problem.stability == "dynamic" and bool(guess.min() > 0 and any(state < BELOW_ZERO * guess))

    def _turned(self, x: Array) -> Array:
        """The unknowns that are negative, and did not start so."""
        return np.flatnonzero(((x < -BELOW_ZERO * self.curve.metric.scale) & (self.guess >= 0))[: self.size])

    def _negative(self, x: Array) -> bool:
        """Whether x has negative concentrations: the flow would keep positive all that has turned negative."""
        guess, model, turned = self.guess, self.curve.model, self._turned(x)
        if self.curve.problem.stability != "dynamic" or not turned.size:
            return False
        for place in (guess.copy(), np.where(guess >= 0, np.abs(x), x)):
            place[turned] = 0.0
            if not (model.residual(place) * np.sign(model.moving_mass(guess).diagonal()) >= 0)[turned].all():
                return False
        return bool(model.moving_mass(guess).diagonal()[turned].all())

    @cached_property
    def _admitted(self) -> bool:
        return self.curve.admits(self.guess)

    def _allowed(self, x: Array) -> bool:
        return not self._negative(x) and (not self._admitted or self.curve.admits(x))
