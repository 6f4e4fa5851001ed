"""The protocol between the stepper and a curve's equations."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._problem import BaseProblem, Event
from .._results import End, Point, Restart, Solution
from .._stability.spectrum import Spectrum
from .._types import Array, Function
from .events import derivative_noise, event_function, real_number
from .layout import Layout
from .metric import Metric, jitter
from .neutral_modes import Hold, levelled
from .sample import TINY, Accuracy, Linearization, Sample, TestFunction, lost


class Curve(ABC):
    """N − 1 equations in the N entries of x = (unknowns, free parameters, auxiliaries).

    A subclass gives the six abstract methods. The methods under "options" have defaults that suit a fixed set of
    equations with no stability. Those under "services" are for the engine, and are not overridden.
    """

    kind: str | None = None  # the kind of special point that is tracked; None for a branch of solutions
    branch_point: str | None = "branch_point"  # the kind of point at which two such curves cross; None to pass it by
    resolution = 1e-7  # in the norm: two solutions this close are the same one
    boldness = 1.0  # by which the controller's lengths are multiplied, for a norm that overstates how a curve bends
    reuses_factors = False  # whether a factorization costs so much that the corrector should keep an old one

    def __init__(self, problem: BaseProblem, layout: Layout, metric: Metric) -> None:
        self.problem, self.layout, self.metric = problem, layout, metric
        self.size = layout.size
        self.hold: Hold | None = None  # set by the stepper while it holds neutral modes
        self.fineness: Array | None = None  # how much finer than its scale each entry must be resolved

    @abstractmethod
    def residual(self, x: Array) -> Array:
        """NaN outside the model's domain."""

    @abstractmethod
    def factorize(self, x: Array, row: Array, accuracy: Accuracy, value: Array | None = None) -> Linearization:
        """The Jacobian at x, bordered by `row`. The residual's `value` comes where one-sided differences do."""

    @abstractmethod
    def call(self, function: Function, x: Array) -> Any:
        """Call one of the problem's measures, events or conditions."""

    @abstractmethod
    def stored(self, sample: Sample) -> tuple[Array, Solution | None]:
        """A point's ``state`` and ``solution``."""

    @abstractmethod
    def position(self, point: Point) -> Array:
        """A stored point of this kind as a vector x, whatever its own mesh."""

    @abstractmethod
    def stride(self, point: Point) -> Array:
        """Likewise its stride, if it has restart arrays."""

    # Options: what is watched.

    def own_test_functions(self) -> list[TestFunction]:
        """By default that of a fold."""
        return [TestFunction("fold", self.rise, derivative_noise, critical=1, turning=True)]

    def events(self) -> Mapping[str, Event]:
        return self.problem.events

    def measure(self, name: str, x: Array) -> float:
        return real_number(self.call(self.problem.measures[name], x), name)

    def measures(self, x: Array) -> dict[str, float]:
        """Every column but the parameters. Each can be bounded, and `measure` gives it alone."""
        return {name: self.measure(name, x) for name in self.problem.measures}

    def admits(self, x: Array) -> bool:
        return self.problem.admissible is None or bool(self.call(self.problem.admissible, x))

    # Options: stability.

    @property
    def locates_crossings(self) -> bool:
        """Whether each change in the count of unstable modes has a kind of point, so that one without is an error."""
        return self.kind is None

    def spectrum(self, sample: Sample) -> Spectrum | None:
        """None if stability is not computed. A count of -1 says that it cannot be told at this sample."""
        return None

    def spectrum_without(self, sample: Sample, modes: Array) -> Spectrum | None:
        """The spectrum without the neutral modes that are the columns of `modes`."""
        spectrum = self.spectrum(sample)
        return spectrum.without([0j] * modes.shape[1]) if spectrum and spectrum.rates else spectrum

    def may_branch(self, a: Sample, b: Sample) -> bool:
        """Whether to look for a branch point near this step. The spectra may rule one out."""
        return bool(a.sign)

    def crossing(self, oscillatory: bool) -> str | None:
        """The kind of point at which a rate that is not real, or else a real one, crosses the imaginary axis.

        None leaves it to a test function or to the search for branch points.
        """
        return None

    def describe_crossing(self, sample: Sample, critical: list[complex]) -> None:
        """Fill in the `info` of such a point, and refine its `kind` if need be, given its `critical` rates."""
        return

    # Options: equations, norms and meshes that follow the solution.

    @property
    def holds_modes(self) -> bool:
        """Whether a very soft mode is taken for a symmetry, and held."""
        return self.kind is None

    def accept(self, last: Sample, here: Sample) -> None:
        """Is told of each step. It may move a phase condition or a border, and replace `metric`."""
        return

    def calibrate(self, sample: Sample) -> None:
        """Fit the difference steps to this place. It is called now and then, and when steps fail."""
        return

    def resolves(self, sample: Sample) -> bool:
        """False if the mesh is too coarse for the end of a step, which is then taken again after `adapt`."""
        return True

    def adapt(self, sample: Sample) -> Self | None:
        """The curve on a mesh that suits the sample, or None to keep this one. It may raise `Ended`."""
        return None

    def transfer(self, vector: Array, source: Self) -> Array:
        """A position or a direction on the mesh of `source`, interpolated to this one."""
        return vector

    def rescaled(self, x: Array, extent: Array) -> Self:
        """The curve for the branches that leave x, on which each entry moves by about `extent`."""
        return self

    def nearest_copy(self, x: Array, near: Array) -> Array:
        """Of the vectors that stand for the same solution as x, such as by whole turns, the one nearest to `near`."""
        return x

    def guesses(self) -> list[Array]:
        """The user's own guesses at a solution, from which deflation searches too."""
        return []

    def coincide(self, first: Array, second: Array) -> bool:
        """Whether two converged solutions are the same one."""
        return self.metric.norm(first - self.nearest_copy(second, first)) < self.resolution

    def restart(self, stride: Array) -> Restart:
        """What a point keeps for going on from it. `stride` is a step along the curve there."""
        return Restart(stride, self.metric.known)

    # Options: ends.

    def longest_step(self, sample: Sample) -> float:
        return np.inf

    def end(self, sample: Sample, stalled: bool) -> End | None:
        """Is asked after each step, and when none succeeds, whether the curve has come to an end of its own kind.

        The end's point becomes the last row, unless its kind is "regular". It needs restart arrays.
        """
        return None

    def equations(self, x: Array) -> Array:
        """The part of the residual that every row is checked against: the user's equations."""
        return self.residual(x)

    # Services.

    @cached_property
    def test_functions(self) -> list[TestFunction]:
        """The curve's own, then those of the events, and last that of validity."""
        events, limit = dict(self.events()), self.problem.validity
        if limit is not None and self.kind != "validity_limit":
            events["validity_limit"] = replace(limit, test=lambda u, p: limit.test(u, p) or -1.0)
        return [
            *self.own_test_functions(),
            *(event_function(*item, self.call, self.perturbed) for item in events.items()),
        ]

    def rise(self, sample: Sample) -> float:
        """The first free parameter's share of the tangent."""
        return sample.tangent.item(self.size) / self.metric.scale.item(self.size)

    @property
    def folds(self) -> bool:
        """Whether that is the test function of a fold."""
        return any(function.value == self.rise for function in self.test_functions)

    def linearize(self, x: Array, row: Array, accuracy: Accuracy, value: Array | None = None) -> Any:
        linear = self.factorize(x, row, accuracy, value)
        return self.hold.applied(linear) if self.hold else linear

    def probe(self, x: Array) -> Array:
        """The residual at a trial state that may be far from any solution, where ``math`` functions can raise."""
        try:
            return self.residual(x)
        except (ArithmeticError, ValueError):
            return np.full(len(x) - 1, np.nan)

    @property
    def jitter(self) -> Array:
        """A fixed random direction in the unknowns, with entries of about one."""
        return jitter(self.size, len(self.metric.scale))

    def perturbed(self, x: Array, amount: float) -> Array:
        return x + amount * self.jitter * np.maximum(self.metric.known, np.abs(x))

    def sample(self, x: Array, linear: Linearization, offset: float, heading: Array | None = None) -> Sample:
        """The tangent points along `heading`, or else along the linearization's last row."""
        tangent = linear.null_vector()
        length = self.metric.norm(tangent)
        if heading is not None and self.metric.dot(tangent, heading) < 0:
            length = -length
        tangent /= length
        return Sample(x, tangent, linear, offset, sign=linear.sign() * (1 if length > 0 else -1))

    def sample_along(self, x: Array, heading: Array, accuracy: Accuracy = Accuracy.NORMAL) -> Sample:
        """At a solution x, linearized anew."""
        return self.sample(x, self.linearize(x, heading * self.metric.weights, accuracy), 0.0)

    def assess(self, sample: Sample, before: Sample | None) -> Sample:
        """Evaluate the test functions and the spectrum. One that is lost in noise keeps its sign from `before`."""
        tests = []
        for index, function in enumerate(self.test_functions):
            value = function.value(sample)
            if abs(value) <= function.noise(sample, value):
                value = lost(before.tests[index] if before else 0.0)
            tests.append(value)
        sample.tests = tests
        self.stability_of(sample)
        return sample

    def reassess(self, sample: Sample, earlier: Sample) -> None:
        """The `earlier` solution in another norm or on another mesh. No sign changes, so no point is made or hidden."""
        before = earlier.tests
        for index, (was, now) in enumerate(zip(before, self.assess(sample, earlier).tests, strict=True)):
            if abs(was) <= TINY or was > 0 > now or was < 0 < now:
                sample.tests[index] = lost(was)

    def stability_of(self, sample: Sample) -> Spectrum | None:
        """The sample's spectrum, computed once, with any held modes as they were when that could last be told."""
        if sample.spectrum is None and self.hold:
            modes = getattr(sample.linear, "right", self.hold.modes)  # as they are at this very sample
            modes = levelled(modes, sample.tangent, self.size, self.hold.neutral.metric)
            sample.spectrum = self.hold.restored(self.spectrum_without(sample, modes))
        elif sample.spectrum is None:
            sample.spectrum = self.spectrum(sample)
        return sample.spectrum

    def values(self, sample: Sample) -> dict[str, float]:
        """Every parameter and measure, computed once."""
        if sample.values is None:
            parameters = {name: float(value) for name, value in self.layout.parameters(sample.x).items()}
            sample.values = parameters | self.measures(sample.x)
        return sample.values

    def is_valid(self, sample: Sample) -> bool:
        if self.problem.validity is None or "validity_limit" in (sample.kind, self.kind):
            return True
        return (sample.tests[-1] if sample.tests else self.test_functions[-1].value(sample)) >= 0

    def point(self, sample: Sample, stride: Array) -> Point:
        spectrum = self.stability_of(sample)
        state, solution = self.stored(sample)
        return Point(
            sample.kind,
            self.values(sample),
            state,
            None if spectrum is None or spectrum.unstable < 0 else spectrum.unstable,
            self.is_valid(sample),
            sample.info | {"neutral_modes": self.hold.count} if self.hold else sample.info,
            self.layout.free,
            self.kind,
            self.restart(stride),
            solution,
        )
