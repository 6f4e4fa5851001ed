"""Curves of folds of any collocation system, and their ends on a curve of pitchforks."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._curve.corrector import correct, parameter_row
from .._curve.sample import Rejected, Sample, TestFunction
from .._results import End
from .singular import UNFOLDED, BranchPoint, Singular, coefficient_noise

NEAR = 0.03  # in the norm: from this close, a degenerate pitchfork is solved for
LOCATED, SECANTS = 1e-11, 12


class Fold(Singular):
    """Where a pitchfork turns from subcritical to supercritical, the folds of its side branches merge into it.

    The equations of a fold are singular to third order there, so that point is found on the curve of pitchforks.
    """

    kind = "fold"
    distance = tried = math.inf  # to a branch point; and when the last search for one failed
    approaching = False

    def test_functions(self, curve: Any) -> list[TestFunction]:
        return [TestFunction("cusp", partial(self.coefficients, curve), coefficient_noise)]

    def crossing(self, oscillatory: bool) -> str | None:
        return "zero_hopf" if oscillatory else None

    def accept(self, curve: Any, sample: Sample) -> None:
        """At a branch point w' dF/dp is zero for every parameter, and its slope along v is that of g."""
        modes, scale = sample.linear.critical, curve.metric.scale[curve.size :]
        push = np.linalg.norm([modes.base.column(k) @ modes.left * scale[k] for k in range(-len(scale), 0)])
        slope = np.linalg.norm(sample.linear.jacobian.rows[-1, curve.size :] * scale)
        distance = float(push / slope * np.sqrt(modes.right**2 @ curve.metric.weights[: curve.size]))
        self.approaching, self.distance = distance < self.distance < math.inf, distance
        super().accept(curve, sample)

    def longest_step(self) -> float:
        return max(self.distance, NEAR) / 2 if self.approaching else math.inf

    def end(self, curve: Any, sample: Sample) -> End | None:
        if not (self.approaching and self.distance < min(NEAR, self.tried / 4)):
            return None
        self.tried = self.distance
        pitchforks = curve.on(curve.mesh)
        try:
            found = _degenerate_pitchfork(pitchforks, sample)
        except Rejected:
            return None
        chord = found.x[:-1] - sample.x
        if not curve.metric.dot(chord, sample.tangent) > curve.metric.norm(chord) / 2 or not curve.layout.within(
            found.x
        ):
            return None
        point = pitchforks.point(replace(found, kind="degenerate_pitchfork"), chord)
        message = "The folds merge into a pitchfork, which turns from subcritical to supercritical there."
        return End("degenerate_pitchfork", message, replace(point, curve=self.kind))


def _degenerate_pitchfork(curve: Any, fold: Sample) -> Sample:
    """By the secant method on the cubic coefficient, along the curve of branch points beside a fold."""
    condition = BranchPoint()
    x = curve.impose(condition, fold.x)
    held = curve.size + int(np.abs(fold.tangent / curve.metric.scale[:-1])[curve.size :].argmax())
    row, step, last = parameter_row(x, held), NEAR**2 * np.sign(fold.tangent[held]), math.nan
    for _ in range(SECANTS):
        sample = correct(curve, curve.layout.clip(x), row, reach=3 * NEAR)
        if abs(sample.x[-1]) > UNFOLDED or not condition.is_pitchfork(curve, sample):
            break
        value = condition.coefficients(curve, sample, cubic=True)
        step = step if math.isnan(last) else step * value / np.float64(last - value)
        if abs(step) < LOCATED or abs(value) < LOCATED:
            return sample
        if not abs(step) < 3 * NEAR:
            break
        x, last = sample.x + step * sample.tangent, value
    raise Rejected("there is no degenerate pitchfork")
