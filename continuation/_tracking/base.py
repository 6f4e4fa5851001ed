"""What tracked curves share: F = 0 and a few scalar conditions, which border the Jacobian and keep its structure."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._curve.corrector import PRECISE, rounding_floor
from .._curve.events import DERIVATIVE_NOISE, is_vouched_for
from .._curve.sample import Accuracy, Sample, TestFunction
from .._equilibria.conservation import ConservingCurve, Laws
from .._equilibria.model import Model
from .._linalg.linearization import Jacobian
from .._results import End, Point
from .._stability.spectrum import Spectrum
from .._types import Array

NEARBY = 0.01  # in the norm: far enough to be off a special point, and too near for another
BEND_STEPS = {1: 1e-4, 2: 2e-3}  # by order: the square and the fourth root of a Jacobian's error, roughly
SAFETY = 30.0  # one measured change of a coefficient may by chance be well below its error
GROWN = 1e3  # times its first size: a curve that rounding stops out there was on its way to infinity
BLURRED = 1e-8  # in the norm: a rounding error at which the predictor no longer allows long steps


@dataclass
class Conditions:
    """The conditions at one x, and what was computed on the way."""

    x: Array
    jacobian: Jacobian  # of F alone
    values: Array
    modes: Any


def conditions_of(sample: Sample) -> Conditions:
    """Those of the sample's linearization."""
    return sample.linear.jacobian.critical


class TrackedCurve(ConservingCurve):
    branch_point = None

    def __init__(self, model: Model, scale: Array, point: Point, laws: Laws | None) -> None:
        x = model.pack(point.state, point.values)
        super().__init__(model, scale, self.padded(x), laws)
        self.plain = len(x)  # the length of x without auxiliaries
        self.latest: Conditions | None = None
        self.pin: int | None = None
        self.first = np.maximum(np.abs(x), self.metric.scale[: self.plain])
        jacobian = self.inner_jacobian(x, Accuracy.PRECISE)
        if jacobian.precondition is not None:
            raise ValueError("track_point needs the Jacobian as a matrix; give a sparse jacobian= or sparsity=")
        # A given Jacobian is differenced here too. Fitting those steps costs no more than factorizing a dense one.
        self.differences.calibrates_state |= isinstance(jacobian.matrix, np.ndarray)
        self.begin(point, x, jacobian)

    @abstractmethod
    def begin(self, point: Point, x: Array, jacobian: Jacobian) -> None:
        """Find the critical modes at the first point."""

    @abstractmethod
    def evaluate(self, x: Array, jacobian: Jacobian) -> tuple[Array, Any]:
        """The values of the conditions, and the modes that `gradients` needs."""

    @abstractmethod
    def gradients(self, conditions: Conditions, accuracy: Accuracy) -> Array:
        """A row for each condition."""

    def inner_residual(self, x: Array) -> Array:
        """F, with any conservation laws held."""
        return super().residual(x)

    def inner_jacobian(self, x: Array, accuracy: Accuracy) -> Jacobian:
        return super().jacobian(x, accuracy)

    def conditions(self, x: Array) -> Conditions:
        x = x[: self.plain]
        if self.latest is None or not np.array_equal(self.latest.x, x):
            jacobian = self.inner_jacobian(x, Accuracy.PRECISE)
            self.latest = Conditions(x.copy(), jacobian, *self.evaluate(x, jacobian))
        return self.latest

    def residual(self, x: Array) -> Array:
        value = self.inner_residual(x)
        if not np.isfinite(value).all():  # an event or a mass may raise there
            return np.full(len(x) - 1, np.nan)
        return np.concatenate([value, self.conditions(x).values])

    def jacobian(self, x: Array, accuracy: Accuracy, value: Array | None = None) -> Jacobian:
        conditions = self.conditions(x)
        rows = self.gradients(conditions, Accuracy.PRECISE if accuracy is Accuracy.PRECISE else Accuracy.NORMAL)
        return replace(conditions.jacobian, rows=rows, pin=self.pin, critical=conditions)

    def bend(self, x: Array, direction: Array, accuracy: Accuracy, order: int = 1) -> Jacobian:
        """The first or second derivative of F's Jacobian along `direction`, a vector of the state or of all of x."""
        move = np.append(direction, np.zeros(len(x) - len(direction)))
        step = BEND_STEPS[order] * self.differences.stretch / (np.abs(move / self.differences.sizes(x)).max() or 1.0)
        centre = x.copy()
        for _, index, low, high in self.model.slots:  # off centre next to a bound, which only slows Newton a little
            step /= max(4 * abs(step * move[index]) / (high - low), 1.0)
            centre[index] = np.clip(x[index], low + abs(step * move[index]), high - abs(step * move[index]))
        weights = {1: 0.5 / step, -1: -0.5 / step} if order == 1 else {1: step**-2, 0: -2 * step**-2, -1: step**-2}
        terms = [
            (w, self.inner_jacobian(self.model.clip(centre + k * step * move), accuracy)) for k, w in weights.items()
        ]
        matrix = sum((w * term.matrix for w, term in terms[1:]), start=terms[0][0] * terms[0][1].matrix)
        return Jacobian(matrix, np.sum([w * term.columns for w, term in terms], axis=0))

    def measured(self, function: TestFunction, floor: float = DERIVATIVE_NOISE) -> TestFunction:
        """With the noise that shows when it is computed again, at a solution that differs within the tolerance."""
        recent = judged = 0.0

        def noise(sample: Sample, value: float) -> float:
            nonlocal recent, judged
            vouched = is_vouched_for(value, judged, recent)
            # A sample that has been assessed before has its modes in an older norm, so nothing compares with it.
            if np.isfinite(value) and not (vouched or sample.tests):
                jacobian = replace(sample.linear.jacobian, critical=self.conditions(self.perturbed(sample.x, PRECISE)))
                change = abs(function.value(replace(sample, linear=SimpleNamespace(jacobian=jacobian))) - value)
                recent, judged = max(recent / 2, SAFETY * (change if change < np.inf else abs(value)), floor), value
            return recent

        return replace(function, noise=noise)

    def end(self, sample: Sample, stalled: bool) -> End | None:
        """The conditions hold derivatives, and lose their digits long before the curve has grown by `max_growth`."""
        growth = np.abs(sample.x[: self.plain]) / self.first
        growth = max(np.abs(sample.x[: self.size]).max() / self.first[: self.size].max(), *growth[self.size :])
        if growth > GROWN and (stalled or self.is_blurred(sample)):
            message = f"Grew {growth:.0e} times, so it seems to go to infinity, and rounding hides the rest. Bound it."
            return End("unbounded", message, replace(self.point(sample, sample.tangent), kind="regular"))
        return super().end(sample, stalled)

    def is_blurred(self, sample: Sample) -> bool:
        return rounding_floor(self, sample.linear, sample.x) > BLURRED

    def counted(self, sample: Sample, shift: float = 0.0) -> Spectrum | None:
        """The whole spectrum. A count without rates leaves out the modes within `shift` of zero."""
        if self.stability is None:
            return None
        return self.stability(sample.linear.jacobian, self.metric.scale, shift=shift, mass=self.model.mass(sample.x))

    def crossing(self, oscillatory: bool) -> str | None:
        return None

    def own_test_functions(self) -> list[TestFunction]:
        return []


def left_product(left: Array, jacobian: Jacobian) -> Array:
    return np.concatenate([jacobian.matrix.T @ left, left @ jacobian.columns])
