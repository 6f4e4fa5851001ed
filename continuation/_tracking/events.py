"""The curve on which one of a problem's own events happens."""

from collections.abc import Mapping

import numpy as np

from .._curve.sample import Accuracy, Sample
from .._equilibria.conservation import Laws
from .._equilibria.model import Model
from .._linalg.linearization import Jacobian
from .._problem import Event
from .._results import Point
from .._stability.spectrum import Spectrum
from .._types import Array
from .base import Conditions, TrackedCurve, conditions_of

STILL_ZERO = 1e-7  # of the slowest rate at which the parameters move an unknown


class EventCurve(TrackedCurve):
    """The test is taken where a Newton step puts x on the surface F = 0.

    That function varies only along the surface, so its gradient takes two differences however many the unknowns.
    """

    def __init__(self, model: Model, scale: Array, point: Point, laws: Laws | None, name: str) -> None:
        self.kind = self.name = name
        valid = model.problem.validity
        self.event = valid if name == "validity_limit" and valid else model.problem.events[name]
        super().__init__(model, scale, point, laws)

    def test(self, x: Array) -> Array:
        return np.array([self.model.scalar(self.event.test, x, self.name)])

    def begin(self, point: Point, x: Array, jacobian: Jacobian) -> None:
        """Almost any two coordinates serve to find the surface, whose own directions then replace them."""
        self.frame = np.random.default_rng(8).standard_normal((2, len(x))) * np.sqrt(self.metric.weights)
        self.set_frame(self.evaluate(x, jacobian)[1])

    def set_frame(self, surface: Array) -> None:
        root = np.sqrt(self.metric.weights)
        self.frame, self.latest = np.linalg.qr(surface * root[:, None])[0].T * root, None

    def accept(self, last: Sample, sample: Sample) -> None:
        super().accept(last, sample)
        self.set_frame(conditions_of(sample).modes)

    def evaluate(self, x: Array, jacobian: Jacobian) -> tuple[Array, Array]:
        factor = self.model.factorize.bordered(jacobian.matrix, jacobian.columns, self.frame, self.metric.scale)
        rights = np.zeros((len(x), 3))
        rights[: self.size, 0], rights[self.size :, 1:] = self.inner_residual(x), np.eye(2)
        update, *surface = (factor.solve(right) for right in rights.T)
        return self.test(self.model.clip(x - update)), np.column_stack(surface)

    def gradients(self, conditions: Conditions, accuracy: Accuracy) -> Array:
        x, sizes = conditions.x, self.differences.sizes(conditions.x)
        by_parameter = [self.differences.by_parameter(self.test, x, offset, accuracy)[0] for offset in (0, 1)]

        def by_state(direction: Array) -> float:
            move = np.append(direction, [0.0, 0.0])
            step = accuracy.value / (np.abs(move / sizes).max() or 1.0)
            near, far = (self.test(x + k * step * move) - self.test(x - k * step * move) for k in (1, 2))
            return float((8 * near - far)[0] / (12 * step))

        slopes = [by_state(along[: self.size]) + along[self.size :] @ by_parameter for along in conditions.modes.T]
        return (np.array(slopes) @ self.frame)[None]

    def spectrum(self, sample: Sample) -> Spectrum | None:
        """An event can be a singular point all along its curve, so a mode at rounding level counts as stable."""
        scale, mass = self.metric.scale, self.model.mass(sample.x)
        inertia = scale[: self.size] if mass is None else abs(mass) @ scale[: self.size]
        forces = np.abs(sample.linear.jacobian.columns) @ scale[self.size :]
        least = STILL_ZERO * float((forces[inertia > 0] / inertia[inertia > 0]).min())
        spectrum = self.counted(sample, least)
        if spectrum and spectrum.rates and spectrum.errors:
            return Spectrum.of(spectrum.rates, [max(error, least) for error in spectrum.errors], spectrum.partial)
        return spectrum

    def events(self) -> Mapping[str, Event]:
        others = {name: event for name, event in self.problem.events.items() if name != self.name}
        return others | dict(self.event.on_curve)
