"""Paths from a guess, at t = 0, to a solution, at t = 1, which the stepper follows like any other curve."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._curve.corrector import parameter_row
from .._curve.curve import Curve
from .._curve.layout import Layout
from .._curve.metric import Metric
from .._curve.sample import Accuracy, Sample, TestFunction
from .._linalg.linearization import Jacobian, Linearization
from .._options import Options
from .._problem import BaseProblem
from .._results import Point
from .._stepping.controller import FIRST_STEP
from .._stepping.stepper import Stepper
from .._types import Array, Function, Matrix
from .curve import EquilibriumCurve
from .relaxation import inertia

OPTIONS = Options(max_step=0.2, max_steps=200, max_growth=1e6)  # only the end matters, and failure must be quick


class Homotopy(Curve):
    """t F(u) = (1 − t) mass (u − guess), the fixed-point homotopy; or with no mass Newton's, F(u) = (1 − t) F(guess).

    If the flow points into some convex region around the guess, almost every path of the first reaches t = 1.
    """

    branch_point = None

    def __init__(self, target: EquilibriumCurve, guess: Array, mass: Matrix | None) -> None:
        self.target, self.guess, self.mass, self.offset = target, guess, mass, target.residual(guess)
        layout = Layout(target.size, {"t": 0.0}, ("t",), {"t": (-1.0, 1.0)}, target.layout.work)
        self.first = np.append(np.maximum(target.metric.scale, np.abs(guess))[: target.size], 1.0)
        super().__init__(BaseProblem({"t": 0.0}), layout, Metric(self.first, target.size))

    def place(self, x: Array) -> Array:
        """As a vector of the target's."""
        return np.append(x[:-1], self.guess[self.size :])

    def _slope(self, x: Array, value: Array) -> Array:
        """The derivative by t, given F."""
        return self.offset if self.mass is None else value + self.mass @ (x[:-1] - self.guess[: self.size])

    def residual(self, x: Array) -> Array:
        value = self.target.residual(self.place(x))
        return value - (1 - x[-1]) * self._slope(x, value)

    def factorize(self, x: Array, row: Array, accuracy: Accuracy, value: Array | None = None) -> Linearization:
        value = self.target.residual(self.place(x))
        inner = self.target.jacobian(self.place(x), accuracy, value)
        matrix = inner.matrix
        if self.mass is not None:
            matrix = self.target.model.subtract(x[-1] * matrix, (1 - x[-1]) * self.mass)
        jacobian = Jacobian(matrix, self._slope(x, value)[:, None], precondition=inner.precondition)
        return Linearization(jacobian, row, self.metric.scale, self.target.model.factorize)

    def accept(self, last: Sample, here: Sample) -> None:
        if (np.abs(here.x) > 2 * self.metric.scale).any():
            self.metric = Metric(np.maximum(self.metric.scale, np.abs(here.x)), self.size)

    def own_test_functions(self) -> list[TestFunction]:
        return []

    def equations(self, x: Array) -> Array:
        return np.zeros(0)

    def call(self, function: Function, x: Array) -> Any:
        return self.target.call(function, self.place(x))

    def stored(self, sample: Sample) -> tuple[Array, None]:
        return sample.x[:-1], None

    def position(self, point: Point) -> Array:
        return self.layout.pack(point.state, point.values)

    def stride(self, point: Point) -> Array:
        return np.zeros(self.size + 1)


def homotopy_ends(curve: EquilibriumCurve, guess: Array) -> Iterator[Array]:
    """Where the fixed-point homotopy gets to, if every equation has a mass; then Newton's, in either direction."""
    mass = inertia(curve, guess, curve.jacobian(guess, Accuracy.NORMAL), alike=False)
    paths = [(mass, 1.0)] if (abs(mass) @ np.ones(curve.size)).all() else []
    for pull, direction in [*paths, (None, 1.0), (None, -1.0)]:
        path, x = Homotopy(curve, guess, pull), np.append(guess[: curve.size], 0.0)
        row = direction * parameter_row(x, curve.size)
        sample = path.sample(x, path.linearize(x, row, Accuracy.NORMAL), 0.0)
        if np.isfinite(sample.tangent).all():
            stepper = Stepper(path, sample, FIRST_STEP, OPTIONS, [])
            while not stepper.ending:
                stepper.advance()
            yield path.place(stepper.here.x)
