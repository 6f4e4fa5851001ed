"""Curves of simple branch points."""

import math
from dataclasses import replace

import numpy as np

from .._curve.corrector import PRECISE, correct, parameter_row
from .._curve.events import derivative_noise
from .._curve.roots import find_root
from .._curve.sample import Accuracy, Rejected, Sample, TestFunction
from .._curve.segment import Segment
from .._linalg.linearization import Jacobian
from .._results import Point
from .._types import Array
from .base import NEARBY, Conditions, conditions_of, left_product
from .singular import NullVectors, SingularCurve

DEGENERATE = "degenerate_pitchfork"
APART = 1e-4  # a share of the tangent that the differences of a Jacobian cannot give by error
PERSISTS = 10.0  # the auxiliary may be this many times the noise of derivatives


class BranchPointCurve(SingularCurve):
    """F + mu b = 0, g = 0 and w' dF/dp = 0. The auxiliary mu makes it regular, and is zero if the point persists."""

    kind = "branch_point"
    auxiliaries = 1

    def evaluate(self, x: Array, jacobian: Jacobian) -> tuple[Array, NullVectors]:
        value, modes = self.null_vectors(jacobian)
        modes.second, second_value = modes.solve(-jacobian.columns[:, 0] * self.metric.scale[self.size])
        return np.array([value, second_value / self.metric.scale[self.size]]), modes

    def gradients(self, conditions: Conditions, accuracy: Accuracy) -> Array:
        x, modes, unit = conditions.x, conditions.modes, self.metric.scale[self.size]
        first = left_product(modes.left, self.bend(x, modes.right, accuracy))
        second = left_product(modes.left, self.bend(x, np.append(modes.second / unit, 1.0), accuracy))
        return -np.array([self.padded(first), self.padded(second)])

    def residual(self, x: Array) -> Array:
        value = super().residual(x)
        value[: self.size] += x[-1] * self.column
        return value

    def jacobian(self, x: Array, accuracy: Accuracy, value: Array | None = None) -> Jacobian:
        jacobian = super().jacobian(x, accuracy, value)
        return replace(jacobian, columns=np.column_stack([jacobian.columns, self.column]))

    def own_test_functions(self) -> list[TestFunction]:
        return [self.measured(TestFunction(DEGENERATE, self.cubic)), *super().own_test_functions()]

    def cubic(self, sample: Sample) -> float:
        """Of a pitchfork's reduced equation: w' (F'''[v, v, v] + 3 F''[v, h]), with A h = −F''[v, v].

        It is NaN at a transcritical point, where w' F''[v, v] does not vanish.
        """
        modes, forms = conditions_of(sample).modes, self.forms(sample)
        second, third = forms.along(modes.right)
        if abs(modes.left @ second) * self.per_unit(sample, 2) > APART:
            return math.nan
        total = third - 3 * forms.bilinear(modes.right, modes.solve(second)[0])
        return float(modes.left @ total) * self.per_unit(sample, 3)

    def degenerate_near(self, x: Array) -> Point | None:
        """The degenerate pitchfork near x, which need not lie on this curve; None if there is none."""
        x, reach = self.padded(x), 10 * NEARBY
        try:
            row = parameter_row(x, self.size + 1)
            tangent = self.sample(x, self.linearize(x, row, Accuracy.NORMAL), 0.0).tangent
            row = tangent * self.metric.weights
            a, b = (correct(self, self.model.clip(x + side * tangent), row, reach=reach) for side in (-NEARBY, NEARBY))
            if not (ends := (self.cubic(a), self.cubic(b)))[0] * ends[1] < 0:
                return None
            found = find_root(Segment(self, a, b).solution, self.cubic, ends, PRECISE / NEARBY)[1]
        except Rejected:
            return None
        found.kind = DEGENERATE
        return self.point(found, tangent) if abs(found.x[-1]) < PERSISTS * derivative_noise(found, 0.0) else None

    def assess(self, sample: Sample, before: Sample | None) -> Sample:
        if before is None and abs(sample.tangent[-1]) > APART:
            raise ValueError(
                f"this branch point does not persist when {self.model.free[-1]!r} changes: the two branches come "
                "apart. Free a parameter that keeps the trivial branch or the symmetry, or track the folds that arise"
            )
        return super().assess(sample, before)
