"""A family of cycles as a curve of functions: its phase condition, multipliers, columns and stored points."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, Self

import numpy as np
from scipy import linalg

from .._collocation.condition import padded
from .._collocation.curve import CollocationCurve
from .._collocation.jacobian import Jacobian
from .._collocation.mesh import Mesh
from .._collocation.scales import shrinkage
from .._curve.layout import Layout
from .._curve.sample import TINY, Sample
from .._problem import Event
from .._results import Point, Solution
from .._stability.spectrum import Spectrum
from .._types import Array, Function
from .batch import Batch
from .equations import CycleEquations
from .floquet import UNDERFLOW, Floquet, Variation, floquet
from .measures import OrbitMeasures
from .phase import Orbit, alignment

KINDS = frozenset(
    {"cycle_fold", "period_doubling", "torus", "cycle_branch_point", "homoclinic", "heteroclinic", "snic"}
)
EXPONENT_NOISE = 1e-9  # of an exponent near zero, from the differences and the orbit's own error
REPEATED = 1e-6  # exponents this close are equal by symmetry
SLOW_TOLERANCE = 1e-5  # of the way that an orbit goes in one interval: the direction of the flow is needed there too
FINEST = 1e-14  # of the scale: rounding allows no smaller error
SCARCE = 1e-2  # an unknown nearly dies out if it falls below this share of its peak
NEARBY = 1e-3  # in the norm: the Jacobian of an orbit this near tells how fast perturbations change
REACH = 4.0  # the most e-folds that an interval follows to the tolerance
SHIFTED = 10.0  # times the tolerance: the error of an orbit that is read off between its nodes
FITTED = 4  # times seven states serve to fit the difference steps
REMEMBERED = 8  # sets of multipliers


class OrbitCurve(CollocationCurve):
    """x is the values at the nodes, the logarithm of the period unless that is forced, and the free parameters."""

    def __init__(
        self, posed: CycleEquations, measures: OrbitMeasures, reference: Orbit, layout: Layout, known: Array
    ) -> None:
        self.posed, self.field, self.watched, self.angles = (
            posed,
            posed.field,
            measures,
            list(posed.field.problem.angles),
        )
        self._batches: dict[Function, Batch] = {}
        self._floquets: list[tuple[Array, Floquet]] = []
        self._latest: tuple[Array, Array] | None = None  # the last x that was differentiated at, and d rates / dy there
        self._vanishing: dict[int, bool] = {}  # whether an unknown's rate vanishes with it
        super().__init__(posed.field.problem, posed, reference.mesh, layout, known)
        self.phase_weights = 1 / self.sizes[: self.n] ** 2
        self.refer_to(reference.y)

    def orbit(self, x: Array) -> Orbit:
        return Orbit(self.mesh, self.system.split(x)[0])

    def scalars(self, x: Array) -> Array:
        return x[self.system.values : self.plain]

    # The phase condition: the change from a reference orbit has no part along that orbit's slope.

    def refer_to(self, y: Array) -> None:
        self.reference, self.phase = Orbit(self.mesh, y.copy()), np.empty((0, self.plain))
        if self.posed.unknowns:
            row = self.mesh.row(self.mesh.slopes(y) * self.phase_weights)
            self.phase = padded(row / (row @ self.reference.velocity.ravel() or 1.0), self.plain)[None]

    def base_residual(self, x: Array) -> Array:
        values = self.system.values
        phase = self.phase[:, :values] @ (x[:values] - self.reference.y.ravel())
        return np.concatenate([super().base_residual(x), phase])

    def differentiate(self, x: Array, sizes: Array, order: int) -> Jacobian:
        mesh, (y, s) = self.mesh, self.system.split(x[: self.plain])
        jacobian = self.posed.jacobian(mesh, mesh.gauss, mesh.at_gauss(y).T, s, sizes, order, self.phase)
        self._latest = x, jacobian.local
        return jacobian

    def fit_differences(self, x: Array) -> None:
        """On a few of the nodes, which are dense wherever the field varies fast."""
        mesh, (y, s) = Mesh.uniform(0, 1, 1 if self.field.costly else FITTED), self.system.split(x[: self.plain])
        nodes = np.linspace(0, len(y), len(mesh.gauss), endpoint=False).astype(int)
        rows = np.empty((0, len(mesh.nodes) * self.n + len(s)))
        jacobian = partial(self.posed.jacobian, mesh, self.mesh.nodes[nodes], y[nodes].T, s, rows=rows)
        self.shrink = shrinkage(jacobian, self.difference_sizes(x))

    @property
    def holds_modes(self) -> bool:
        return False  # a soft mode, as in a canard, is no symmetry

    def in_phase(self, direction: Array, x: Array) -> Array:
        """A direction along the family at x, less the shift in time that the phase condition forbids."""
        if not self.posed.unknowns:
            return direction
        shift = padded(self.orbit(x).velocity.ravel(), len(x))
        along = float(self.phase[0] @ shift)
        return direction - shift * (self.phase[0] @ direction) / along if abs(along) > EXPONENT_NOISE else direction

    def accept(self, last: Sample, here: Sample) -> None:
        """The reference moves on. The integral is antisymmetric, so the last orbit meets the new condition too."""
        if self.posed.unknowns:
            self.phase_weights = 1 / self.sizes[: self.n] ** 2
            self.refer_to(self.orbit(here.x).y)
            for sample in (last, here):
                sample.tangent = self.in_phase(sample.tangent, sample.x)
        else:  # known cycles are still laid upon it, for a locked rotation comes back a whole turn on
            self.refer_to(self.orbit(here.x).y)
            self.posed.require_period(self.reference.y.T, self.scalars(here.x))
        self.rescale(self.known)  # a new metric has the stepper take up the new tangents
        super().accept(last, here)

    def moved_from(self, source: Self) -> None:
        self._floquets, self._latest = [], None
        self.refer_to(source.reference.on(self.mesh))

    # Stability.

    def floquet(self, x: Array, counts: Array | None = None) -> Floquet:
        for known, found in self._floquets:
            if known is x:
                return found
        orbit, s, sizes = self.orbit(x), self.scalars(x), self.sizes[: self.n]
        steps, laws = self.difference_sizes(x) * self.shrink, self.field.laws
        # From the scaled perturbations that respect any conservation laws, and back.
        basis = linalg.null_space(self.field.weights * sizes) if laws else np.eye(self.n)
        out, back, ratios = sizes[:, None] * basis, basis.T / sizes, sizes / sizes[:, None]

        def scaled(matrices: Array) -> Array:
            return back @ matrices @ out if laws else matrices * ratios

        def matrices(t: Array) -> Array:
            return scaled(self.posed.local(t, self.mesh.evaluate(orbit.y, t).T, s, steps, 4 if self.kind else 2))

        def flow(t: Array) -> tuple[Array, Array]:
            values, slopes = orbit.with_slope(t)
            return slopes @ back.T, (back @ self.posed.rates(t, values.T, s)).T

        def units(t: Array) -> Array:
            return np.where(scarce, np.abs(orbit(t)) / sizes + TINY, 1.0)

        near = self._latest is not None and self.metric.norm(self._latest[0] - x) < NEARBY
        rough = scaled(self._latest[1]) if near and self._latest else matrices(self.mesh.gauss)
        projector = None if self.field.projector is None else scaled(self.field.projector)
        scarce = self._scarce(x) if self.n > 1 + self.posed.unknowns and not laws and projector is None else np.zeros(0)
        variation = Variation(
            self.mesh,
            matrices,
            rough,
            flow if self.posed.unknowns else None,
            projector,
            units if scarce.any() else None,
            self.field.costly,
        )
        found = floquet(variation, counts)
        if variation.costly and found.error > REPEATED:
            found = floquet(replace(variation, costly=False), counts)
        self._floquets = [*self._floquets[1 - REMEMBERED :], (x, found)]
        return found

    def whole_spectrum(self, sample: Sample) -> Spectrum:
        """The rates are the exponents. A simple negative multiplier has a test function, and counts as real."""
        found = self.floquet(sample.x)
        if not found.trusted:
            return Spectrum(-1)
        rates = [complex(max(rate.real, -UNDERFLOW), rate.imag % np.pi and rate.imag) for rate in found.exponents]
        negative = np.flatnonzero((np.abs(found.exponents.imag) > np.pi - REPEATED) & (found.exponents.real > -1))
        for first, second in pairwise(negative):
            if abs(rates[first].real - rates[second].real) < REPEATED:
                rates[first], rates[second] = complex(rates[first].real, np.pi), complex(rates[first].real, -np.pi)
        return Spectrum.of(rates, [EXPONENT_NOISE + min(found.error, REPEATED)] * len(rates))

    def error_ratios(self, sample: Sample) -> Array:
        y = self.orbit(sample.x).y / self.sizes[: self.n]
        ways = np.ptp(y[self.mesh.windows], axis=1).max(axis=1)
        ratios = super().error_ratios(sample) * self.tolerance / (SLOW_TOLERANCE * ways).clip(FINEST, self.tolerance)
        if not (scarce := self._scarce(sample.x)).any():
            return ratios
        rates = np.abs(sample.linear.base.local.diagonal(axis1=1, axis2=2)) * (self.mesh.at_gauss(y) < SCARCE) * scarce
        growth = rates.reshape(self.mesh.intervals, -1).max(axis=1) * self.mesh.widths
        return np.maximum(ratios, (growth / REACH) ** (self.mesh.degree + 1))

    def _scarce(self, x: Array) -> Array:
        """Which unknowns nearly die out, like a species. They time their own return, so their ratios matter."""
        y = self.orbit(x).y
        small = np.abs(y) < SCARCE * y.max(axis=0)
        scarce = small.any(axis=0) & (y.min(axis=0) > -(SCARCE**2) * y.max(axis=0))
        for index in np.flatnonzero(scarce).tolist():
            if index not in self._vanishing:
                extinct = y.T * (np.arange(self.n) != index)[:, None]
                self._vanishing[index] = not self.posed.rates(self.mesh.nodes, extinct, self.scalars(x))[index].any()
            scarce[index] = self._vanishing[index]
        return scarce

    # The problem's own functions.

    def _along(self, function: Function, x: Array) -> Array:
        batch = self._batches.setdefault(function, Batch(function, (), "an event or a condition"))
        return batch(self.orbit(x).y.T, self.posed.arguments(self.mesh.nodes, self.scalars(x)))

    def call(self, function: Function, x: Array) -> Any:
        """An event's test is averaged over the cycle. Every condition must hold all along it."""
        if any(function is event.test for event in self.problem.events.values()):
            return float(self.mesh.node_weights @ self._along(function, x))
        if function is self.problem.admissible:
            return bool(self._along(function, x).all())
        return float(self.mesh.extremes(self._along(function, x)[:, None])[0][0])

    def events(self) -> Mapping[str, Event]:
        return {name: event for name, event in super().events().items() if name not in KINDS}

    def _measured(self, x: Array) -> dict[str, Array]:
        return self.watched.along(self.orbit(x).y, self.posed.arguments(self.mesh.nodes, self.scalars(x)))

    def measures(self, x: Array) -> dict[str, float]:
        period = {} if "period" in self.watched.taken else {"period": self.posed.period(self.scalars(x))}
        return period | self.watched.columns(self.mesh, self._measured(x))

    def measure(self, name: str, x: Array) -> float:
        return self.measures(x)[name]

    # Stored points.

    def solution(self, x: Array, data: dict[str, Array]) -> Solution:
        own = {"turns": np.array(self.posed.turns), "shrink": self.shrink[: self.n]}
        times, data = self.mesh.nodes * self.posed.period(self.scalars(x)), data | own
        return Solution("cycle", times, self.orbit(x).y.T.copy(), self.mesh.degree, self._measured(x), data)

    def stored(self, sample: Sample) -> tuple[Array, Solution]:
        state, solution = super().stored(sample)
        solution.data.update(multiplier_data(self.floquet(sample.x), self.posed.unknowns))
        return state, solution

    def point(self, sample: Sample, stride: Array) -> Point:
        point = super().point(sample, stride)
        return replace(point, info=point.info | {"conserved": self.field.conserved}) if self.field.laws else point

    def limit(self, x: Array, stride: Array, like: Point, found: Floquet) -> Point:
        """The row for a point of another branch, at which this family begins or ends."""
        state, solution = super().stored(Sample(x, stride, None, 0.0))
        solution.data.update(multiplier_data(found, self.posed.unknowns), limit=np.array(True))
        values = {name: float(value) for name, value in self.layout.parameters(x).items()} | self.measures(x)
        changes = {"free": self.layout.free, "curve": self.kind, "_restart": self.restart(stride)}
        return replace(like, values=values, state=state, solution=solution, **changes)  # type: ignore[arg-type]

    def _aligned(self, point: Point) -> tuple[Orbit, float, Array]:
        assert point.solution is not None
        orbit = Orbit(self.mesh_of(point.solution), point.solution.y.T)
        return orbit, *alignment(orbit, self.reference, self.sizes[: self.n], self.angles, self.posed.turns)

    def coincide(self, first: Array, second: Array) -> bool:
        """But for whole turns of the angles, and a shift in time."""
        orbit = self.orbit(second)
        shift, whole = alignment(orbit, self.orbit(first), self.sizes[: self.n], self.angles, self.posed.turns)
        laid = np.append(orbit.on(self.mesh, shift) + whole, second[self.system.values :])
        return self.metric.norm(first - laid) < self.resolution + SHIFTED * self.tolerance * bool(shift)

    def position(self, point: Point) -> Array:
        assert point.solution is not None
        orbit, shift, whole = self._aligned(point)
        unknowns = np.append(orbit.on(self.mesh, shift) + whole, point.solution.data["unknowns"])
        return self.layout.pack(unknowns, point.values)

    def stride(self, point: Point) -> Array:
        assert point._restart is not None
        (orbit, shift, _), stored = self._aligned(point), point._restart.stride
        y = Orbit(orbit.mesh, stored[: orbit.y.size].reshape(-1, self.n)).on(self.mesh, shift)
        stride = np.append(y, stored[orbit.y.size :])
        return self.in_phase(stride, np.append(orbit.on(self.mesh, shift), stored[orbit.y.size :]))


def multiplier_data(found: Floquet, trivial: int) -> dict[str, Array]:
    """By falling modulus, with the trivial multiplier among them. Those that are not trusted are NaN."""
    exponents = found.exponents if found.trusted else np.full(len(found.exponents), complex(math.nan))
    exponents = np.append(np.zeros(trivial), exponents)
    exponents = exponents[np.argsort(-exponents.real, kind="stable")]
    return {"multipliers": Floquet(exponents).multipliers, "log_multipliers": exponents}
